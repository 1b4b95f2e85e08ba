import { setTimeout as sleep } from 'node:timers/promises';
import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  bot.use(async (context, next) => {
    if (context.type === 'MESSAGE_CREATE' && (context.data.author.bot || context.data.content === 'echo banned'))
      return;
    context.state.seenBy = 'middleware';
    await next();
  });

  bot.on('MESSAGE_CREATE', async ({ data, reply, state, signal, log, store }) => {
    if (data.content.startsWith('echo')) await reply(`${data.content} (${state.seenBy})`);
    if (data.content === 'throw' && !(await store.get('fixed'))) throw new Error('It broke.');
    if (data.content === 'throw') await reply('mended');
    if (data.content === 'hang') {
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
      log.info('aborted');
      await new Promise(() => {});
    }
  });

  bot.on(
    'MESSAGE_CREATE',
    async ({ data, log }) => {
      if (!data.content.startsWith('turn')) return;
      log.info({ step: `start ${data.content}` }, 'turn');
      await sleep(30);
      log.info({ step: `end ${data.content}` }, 'turn');
    },
    { sequential: ({ data }) => data.channel_id },
  );

  const removed = () => bot.log.info('removed');
  bot.on('GUILD_ROLE_CREATE', removed);
  bot.off('GUILD_ROLE_CREATE', removed);
  bot.on('GUILD_ROLE_CREATE', removed)();
  bot.once('GUILD_ROLE_CREATE', ({ data, log }) => log.info({ name: data.role.name }, 'once'));
  bot.on('GUILD_CREATE', ({ data, joined, log }) => log.info({ id: data.id, joined }, 'guild'));
  bot.on('MESSAGE_DELETE', ({ previous, log }) => log.info({ content: previous?.content }, 'deleted'));
  bot.on('TYPING_START', () => {});

  bot.onError('MESSAGE_CREATE', ({ error, module, context }) =>
    bot.log.info({ by: 'event', module, error: String(error), content: context.data.content }, 'failure'),
  );
  bot.onError('GUILD_CREATE', () => bot.log.info({ by: 'another event' }, 'failure'));
  bot.onError(({ task, context }) => {
    bot.log.info(
      { by: 'global', task, content: context?.type === 'MESSAGE_CREATE' && context.data.content },
      'failure',
    );
    throw new Error('An error handler can fail too.');
  });
});
