// A peer for the benchmark: one ordinary discord.js client, with its default cache.
import { Client } from 'discord.js';
import { countEvent, EVENT_TYPES } from '../bot/_count-event.mjs';

const { DISCORD_API_URL, DISCORD_TOKEN, DISCORD_INTENTS } = process.env;
const client = new Client({ intents: Number(DISCORD_INTENTS), shards: 'auto', rest: { api: DISCORD_API_URL } });
// The client emits nothing for an update that changes nothing, so the raw events are counted.
client.on('raw', ({ t, d }) => {
  if (EVENT_TYPES.includes(t)) countEvent(d);
});
// Without a listener, the client would skip some of its work for these events.
for (const name of ['messageCreate', 'presenceUpdate', 'typingStart', 'guildMemberUpdate']) client.on(name, () => {});
client.once('clientReady', () => console.log('ready'));
await client.login(DISCORD_TOKEN);
