import { defineEvent, defineSingleton } from 'shardyard';

const print = (msg: string) => console.log(JSON.stringify({ msg }));

export const database = defineSingleton({
  name: 'database',
  async open() {
    print('opened');
    return { uses: 0 };
  },
  close: () => print('closed'),
});

export const levelUp = defineEvent<{ channelId: string; level: number }>('level-up');
