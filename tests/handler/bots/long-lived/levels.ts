import { defineModule } from 'shardyard';
import { database, levelUp } from './_shared.ts';

export default defineModule(async (bot) => {
  const db = await bot.singleton(database);
  bot.answer('use from levels', () => ++db.uses);
  bot.command({ name: 'level', description: 'Your level' }, () => 'One.');
  bot.on(levelUp, async ({ data, send }) => {
    if (data.level < 0) throw new Error('No such level.');
    await send(data.channelId, `Level ${data.level}`);
  });
});
