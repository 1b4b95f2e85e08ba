// An ordinary discord.js bot. It prints how long it took to get ready, and how many events it has received since.
import { Client } from 'discord.js';

const { API_URL, DISCORD_TOKEN, DISCORD_INTENTS } = process.env;
const REPORT_EVERY = 1_000;
const TRAFFIC = new Set(['MESSAGE_CREATE', 'PRESENCE_UPDATE', 'TYPING_START', 'GUILD_MEMBER_UPDATE']);

const client = new Client({ intents: Number(DISCORD_INTENTS), rest: { api: API_URL } });
let received = 0;
client.on('raw', ({ t }) => {
  if (TRAFFIC.has(t) && ++received % REPORT_EVERY === 0) console.log(`received ${received}.`);
});
const startedAt = performance.now();
client.once('clientReady', () => {
  const guilds = client.guilds.cache.filter(({ available }) => available).size;
  console.log(`ready ${JSON.stringify({ seconds: (performance.now() - startedAt) / 1_000, guilds })}`);
});
await client.login(DISCORD_TOKEN);
