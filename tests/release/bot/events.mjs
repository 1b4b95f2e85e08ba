import { record } from './_record.mjs';

export default (bot) => {
  record('load');

  bot.on('MESSAGE_CREATE', async ({ data, redelivered, reply }) => {
    const { guild_id, nonce, content } = data;
    if (data.author.bot) return;
    if (/^n\d+$/.test(nonce)) record('message', { guild_id, nonce, redelivered });
    if (content.startsWith('echo ')) await reply(content);
    if (content.startsWith('fail ')) {
      if (!redelivered) throw new Error('This handler fails until it is replayed.');
      record('replay', { content });
    }
  });

  bot.on('CHANNEL_UPDATE', async ({ data, previous, cache }) => {
    const cached = await cache.channels.get(data.id);
    record('topic', { id: data.id, topic: data.topic, previous: previous?.topic, cached: cached?.topic });
  });

  bot.on('MESSAGE_UPDATE', ({ previous }) => record('edit', { previous: previous?.content }));
};
