// This file is only compiled. Each expected error shows that a mistake is caught.
import { type Bot, defineEvent } from 'shardyard';
import { database, levelUp } from './_shared.ts';

export async function checkTypes(bot: Bot): Promise<void> {
  (await bot.singleton(database)).uses satisfies number;
  await bot.singleton({ name: 'inline', open: async () => new Map<string, number>(), close: (map) => map.clear() });

  await bot.emit(defineEvent('without-data'));
  // @ts-expect-error The data is missing.
  await bot.emit(levelUp);
  // @ts-expect-error The level is missing.
  await bot.emit(levelUp, { channelId: '1' });
  bot.once(levelUp, ({ data }) => data.level satisfies number);
  bot.on('SHARD_READY', ({ data }) => data.resumed satisfies boolean);
  // @ts-expect-error A shard event has no channel to reply in.
  bot.on('SHARD_FAILED', ({ reply }) => reply('No.'));

  const timer = bot.timer<{ text: string }>('typed', ({ data, at }) => [data.text, at] satisfies [string, number]);
  await timer.set({ text: 'a' }, { at: new Date() });
  // @ts-expect-error The text is no string.
  await timer.set({ text: 1 }, { afterMs: 1 });
  // @ts-expect-error Only one time may be given.
  await timer.set({ text: 'a' }, { afterMs: 1, at: 1 });
}
