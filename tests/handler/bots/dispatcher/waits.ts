import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  bot.on(
    'MESSAGE_CREATE',
    async ({ data, reply, waitFor, stream, log }) => {
      if (data.content.startsWith('quiz')) {
        const check = ({ content }: { content: string }) => content.startsWith(`answer ${data.content}`);
        const first = await waitFor('MESSAGE_CREATE', { check });
        log.info('first answer');
        const second = await waitFor('MESSAGE_CREATE', { check });
        await reply(`${first?.data.content}, then ${second?.data.content}`);
      }
      if (data.content === 'patient') await reply(`got ${await waitFor('CHANNEL_DELETE', { timeoutMs: 4000 })}`);
      if (data.content === 'async check') await waitFor('MESSAGE_CREATE', { check: (async () => false) as never });
      if (data.content.startsWith('collect')) {
        const limits = data.content === 'collect each' ? { timeoutMs: 2000 } : { totalMs: 2000 };
        const check = ({ content }: { content: string }) => content.startsWith('item');
        const items: string[] = [];
        for await (const item of stream('MESSAGE_CREATE', { ...limits, check, guildId: data.guild_id })) {
          items.push(item.data.content);
        }
        log.info({ how: data.content, items }, 'collected');
      }
    },
    { sequential: ({ data }) => (data.content.includes('quiz') ? 'quiz' : data.id) },
  );
});
