// Loads the world into discord.js's cache, without presences as Shardyard does by default, and prints its heap.
import { Client, Events, Options } from 'discord.js';

const client = new Client({
  intents: Number(process.env.DISCORD_INTENTS),
  rest: { api: process.env.DISCORD_API_URL },
  ws: { large_threshold: 250 },
  makeCache: Options.cacheWithLimits({ ...Options.DefaultMakeCacheSettings, PresenceManager: 0 }),
});
client.once(Events.ClientReady, () =>
  setTimeout(() => {
    globalThis.gc();
    console.log(`heap ${process.memoryUsage().heapUsed}`);
  }, 500),
);
await client.login(process.env.DISCORD_TOKEN);
