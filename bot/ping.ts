import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  // Without the MESSAGE_CONTENT intent, a bot can read only its DMs and the messages that mention it.
  const ping = new RegExp(`^(<@!?${bot.rest.applicationId}>)?\\s*ping\\s*$`, 'i');

  bot.on('MESSAGE_CREATE', async ({ data, reply }) => {
    if (!data.author.bot && ping.test(data.content)) await reply('pong');
  });

  bot.command({ name: 'ping', description: 'Check that the bot is there' }, () => 'Pong!');
});
