import { defineModule } from 'shardyard';
import { database, levelUp } from './_shared.ts';

export default defineModule(async (bot) => {
  const db = await bot.singleton(database);
  bot.answer('use from main', () => ++db.uses);

  const reminder = bot.timer<{ channelId: string; text: string }>('reminder', async (context) => {
    const { data, id, redelivered, send, store, log } = context;
    if (data.text === 'throw' && !redelivered) throw new Error('Not yet.');
    await send(data.channelId, data.text);
    log.info({ id, redelivered }, 'reminded');
    if (data.text === 'crash' && (await store.setIfAbsent('crashed', true))) process.kill(process.pid, 'SIGKILL');
  });
  bot.answer('timer', ([method, first, second]: [keyof typeof reminder, never, never]) =>
    reminder[method](first, second),
  );
  bot.answer('emit', (data: { channelId: string; level: number }) => bot.emit(levelUp, data));

  bot.on('MESSAGE_CREATE', async ({ data, reply }) => {
    if (!data.content.startsWith('modules ')) return;
    const [, method, name] = data.content.split(' ') as [string, keyof typeof bot.modules, string];
    const result = await bot.modules[method](name).catch((error) => error.message);
    await reply(JSON.stringify(result ?? 'done'));
  });
  bot.onError(({ type, module, context }) => bot.log.info({ type, module, hasContext: Boolean(context) }, 'reported'));
  bot.onAny(({ type, log }) => log.info({ type }, 'observed'));
  bot.use(({ type, log }, next) => {
    log.info({ type }, 'observed');
    return next();
  });
});
