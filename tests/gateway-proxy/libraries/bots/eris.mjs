import { Agent } from 'node:https';
import { connect } from 'node:net';
import { Client } from 'eris';
import { onStop, record } from './record.mjs';

const { DISCORD_TOKEN, REST_URL } = process.env;

// The connection settings. Eris always uses HTTPS on port 443, so the agent opens a plain socket in its place.
const { hostname, port } = new URL(REST_URL);
const agent = new Agent({ keepAlive: true });
agent.createConnection = () => connect(port, hostname);
const client = new Client(`Bot ${DISCORD_TOKEN}`, {
  rest: { domain: hostname, agent },
  intents: ['guilds', 'guildMembers', 'guildMessages', 'messageContent'],
});

client.on('error', console.error);
client.on('ready', () => record('ready', client.guilds.size));
client.on('messageCreate', async (message) => {
  // Eris drops a message's nonce, but the text begins with the same number.
  record('message', message.guildID, message.content.replace(/^#(\d+) .*/, 'n$1'));
  if (message.content === 'ping') await message.channel.createMessage('pong');
});
client.on('interactionCreate', async (interaction) => {
  if (interaction.data.name === 'ping') return interaction.createMessage('pong');
  await interaction.defer();
  await interaction.editOriginalMessage('report');
  await interaction.createFollowup('done');
});

onStop(() => client.disconnect({ reconnect: false }));
await client.connect();
