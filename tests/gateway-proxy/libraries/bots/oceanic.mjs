import { Client } from 'oceanic.js';
import { onStop, record } from './record.mjs';

const { DISCORD_TOKEN, REST_URL } = process.env;

const client = new Client({
  // The connection setting. The library asks this address for the gateway's.
  rest: { baseURL: `${REST_URL}/api/v10` },
  auth: `Bot ${DISCORD_TOKEN}`,
  gateway: { intents: ['GUILDS', 'GUILD_MEMBERS', 'GUILD_MESSAGES', 'MESSAGE_CONTENT'] },
});

client.on('error', console.error);
client.on('ready', () => record('ready', client.guilds.size));
client.on('messageCreate', async (message) => {
  record('message', message.guildID, message.nonce);
  if (message.content === 'ping') await message.channel.createMessage({ content: 'pong' });
});
client.on('interactionCreate', async (interaction) => {
  if (interaction.data.name === 'ping') return interaction.createMessage({ content: 'pong' });
  await interaction.defer();
  await interaction.editOriginal({ content: 'report' });
  await interaction.createFollowup({ content: 'done' });
});

onStop(() => client.disconnect(false));
await client.connect();
