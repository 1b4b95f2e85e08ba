import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  const tick = bot.task({ name: 'tick', everyMs: 200, autostart: false }, ({ log }) => log.info('tick'));
  bot.task({ name: 'broken', everyMs: 3_600_000 }, () => Promise.reject(new Error('No luck.')));
  bot.answer('double', (value: number) => ({ by: bot.instance, doubled: value * 2 }));

  bot.on('MESSAGE_CREATE', async ({ data, reply, store }) => {
    if (data.content === 'start') await tick.start().then(() => reply('started'));
    if (data.content === 'cancel') await tick.cancel().then(() => reply('cancelled'));
    if (data.content === 'fix') await store.set('fixed', true).then(() => reply('fixed'));
    if (data.content !== 'call') return;
    const other = (await bot.instances()).find((id) => id !== bot.instance) as string;
    const one = await bot.call(other, 'double', 2);
    const unknown = await bot.call(other, 'triple').catch((error: Error) => error.message);
    await reply(JSON.stringify({ other, one, unknown, all: await bot.callAll('double', 5) }));
  });
});
