// An ordinary discord.js bot. Only its API address makes it use the gateway proxy.
import { appendFileSync } from 'node:fs';
import { Client, GatewayIntentBits as Intent } from 'discord.js';

const { API_URL, DISCORD_TOKEN, CHAOS_RECORD } = process.env;
const client = new Client({
  intents: [Intent.Guilds, Intent.GuildMessages, Intent.MessageContent],
  rest: { api: API_URL },
});
client.once('messageCreate', () => console.log('receiving'));
client.on('messageCreate', ({ guildId, nonce }) => {
  const number = /^n(\d+)$/.exec(nonce)?.[1];
  // Each line is one synchronous append, so the file shows the order across all processes of the bot.
  if (number) appendFileSync(CHAOS_RECORD, `discord.js ${guildId} ${number}\n`);
});
client.once('clientReady', () => console.log('ready'));
process.once('SIGTERM', () => client.destroy().then(() => process.exit(0)));
await client.login(DISCORD_TOKEN);
