import { Client, GatewayIntentBits as Intent } from 'discord.js';
import { onStop, record } from './record.mjs';

const { DISCORD_TOKEN, REST_URL, SHARD_COUNT } = process.env;

const client = new Client({
  // The connection setting. The library asks this address for the gateway's.
  rest: { api: `${REST_URL}/api` },
  intents: [Intent.Guilds, Intent.GuildMembers, Intent.GuildMessages, Intent.MessageContent],
  ...(SHARD_COUNT && { shardCount: Number(SHARD_COUNT) }),
});

client.on('clientReady', () => record('ready', client.guilds.cache.filter((guild) => guild.available).size));
client.on('shardReady', (id) => record('identified', id));
client.on('shardResume', () => record('resumed'));
client.on('messageCreate', async (message) => {
  record('message', message.guildId, message.nonce);
  if (message.content === 'ping') await message.channel.send('pong');
});
client.on('interactionCreate', async (interaction) => {
  record('command', interaction.id);
  if (interaction.commandName === 'ping') return interaction.reply('pong');
  await interaction.deferReply();
  await interaction.editReply('report');
  await interaction.followUp('done');
});
client.on('channelDelete', (channel) => record('change', 'channel deleted', channel.name));
client.on('roleUpdate', (before) => record('change', 'role updated', before.name));
client.on('guildMemberAdd', (member) => record('change', 'member joined', member.id, member.guild.memberCount));
client.on('guildMemberUpdate', (before, after) => record('change', 'member updated', before.nickname, after.nickname));
client.on('guildCreate', (guild) => record('change', 'guild joined', guild.name));
client.on('guildDelete', (guild) => record('change', 'guild left', guild.name));

onStop(() => client.destroy());
await client.login(DISCORD_TOKEN);
