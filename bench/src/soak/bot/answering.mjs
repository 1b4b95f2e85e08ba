export default (bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, cache, reply }) => {
    if (data.content === 'ping') await reply(`pong from ${(await cache.guilds.get(data.guild_id))?.name}`);
  });
  bot.onAny(() => {});
  bot.command({ name: 'ping', description: 'Answers' }, () => 'Pong!');
};
