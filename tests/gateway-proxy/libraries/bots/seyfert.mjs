import https from 'node:https';
import { connect } from 'node:net';
import { Client, config } from 'seyfert';
import { onStop, record } from './record.mjs';

const { DISCORD_TOKEN, REST_URL, GATEWAY_PROXY_URL } = process.env;

const intents = ['Guilds', 'GuildMembers', 'GuildMessages', 'MessageContent'];
const client = new Client({ getRC: () => config.bot({ token: DISCORD_TOKEN, intents, locations: { base: '.' } }) });

// The connection settings. Seyfert's socket always uses TLS on port 443, so the agent opens a plain one in its place.
client.rest.options.domain = REST_URL;
const { hostname, port } = new URL(GATEWAY_PROXY_URL);
const connectWithTls = https.globalAgent.createConnection.bind(https.globalAgent);
https.globalAgent.createConnection = (options, ...rest) =>
  options.host === hostname ? connect(port, hostname) : connectWithTls(options, ...rest);

const on = (name, run) => client.events.set([{ data: { name }, run }]);
on('guildsReady', async () => record('ready', await client.cache.guilds.count()));
on('messageCreate', async (message) => {
  record('message', message.guildId, message.nonce);
  if (message.content === 'ping') await message.write({ content: 'pong' });
});
on('interactionCreate', async (interaction) => {
  if (interaction.data.name === 'ping') return interaction.write({ content: 'pong' });
  await interaction.deferReply();
  await interaction.editResponse({ content: 'report' });
  await interaction.followup({ content: 'done' });
});

onStop(() => client.gateway.disconnectAll());
await client.start();
