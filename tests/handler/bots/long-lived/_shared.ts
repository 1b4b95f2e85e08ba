import { defineEvent, defineResource } from 'shardyard';

const print = (msg: string) => console.log(JSON.stringify({ msg }));

export const database = defineResource({
  name: 'database',
  async open() {
    print('opened');
    return { uses: 0 };
  },
  close: () => print('closed'),
});

export const levelUp = defineEvent<{ channelId: string; level: number }>('level-up');
