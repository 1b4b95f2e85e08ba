import { appendFileSync } from 'node:fs';

const { CHAOS_RECORD, CHAOS_REPLY_EVERY, CHAOS_THROW_EVERY } = process.env;
// Each line is one synchronous append, so the file shows the order in which handlers started, across all processes.
const record = (...fields) => appendFileSync(CHAOS_RECORD, `${fields.join(' ')}\n`);

export default (bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, redelivered, reply, rest }) => {
    if (data.content.startsWith('read ')) {
      await Promise.all(
        data.content
          .split(' ')
          .slice(1)
          .map((channelId) => rest.getChannel(channelId)),
      );
    }
    const number = Number(/^n(\d+)$/.exec(data.nonce)?.[1]);
    if (!number) return;
    record('message', data.guild_id, number, Number(redelivered));
    if (number % CHAOS_THROW_EVERY === 0 && !redelivered) {
      record('throw');
      throw new Error('This handler fails on purpose.');
    }
    if (number % CHAOS_REPLY_EVERY === 0) await reply(`answer ${number}`);
  });

  bot.on('CHANNEL_UPDATE', async ({ data, cache }) => {
    const cached = await cache.channels.get(data.id);
    record('topic', data.topic, cached?.topic);
  });
};
