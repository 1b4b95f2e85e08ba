import { createBot, Intents } from '@discordeno/bot';
import { onStop, record } from './record.mjs';

const { DISCORD_TOKEN, REST_URL } = process.env;

const bot = createBot({
  // The connection setting. The library asks this address for the gateway's.
  rest: { proxy: { baseUrl: `${REST_URL}/api` } },
  token: DISCORD_TOKEN,
  intents: Intents.Guilds | Intents.GuildMembers | Intents.GuildMessages | Intents.MessageContent,
  desiredProperties: {
    guild: { id: true },
    message: { channelId: true, content: true, guildId: true, nonce: true },
    interaction: { id: true, token: true, type: true, data: true },
  },
});

// Discordeno has no cache, and is ready before its guilds arrive.
let guildCount = 0;
let loadedCount = 0;
bot.events.ready = ({ guilds }) => {
  guildCount = guilds.length;
};
bot.events.guildCreate = () => {
  if (++loadedCount === guildCount) record('ready', loadedCount);
};
bot.events.messageCreate = async (message) => {
  record('message', String(message.guildId), message.nonce);
  if (message.content === 'ping') await bot.helpers.sendMessage(message.channelId, { content: 'pong' });
};
bot.events.interactionCreate = async (interaction) => {
  if (interaction.data.name === 'ping') return interaction.respond('pong');
  await interaction.defer();
  await interaction.edit('report');
  await interaction.respond('done');
};

onStop(() => bot.shutdown());
await bot.start();
