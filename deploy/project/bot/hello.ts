import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  bot.command({ name: 'ping', description: 'Check that the bot is there' }, () => 'pong');

  bot.command(
    {
      name: 'hello',
      description: 'Greet someone',
      options: { name: { type: 'string', description: 'Whom to greet' } },
    },
    ({ options }) => `Hello, ${options.name ?? 'world'}!`,
  );
});
