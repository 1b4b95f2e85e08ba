// A peer for the benchmark: discord.js's gateway, which publishes each event through its own broker.
import { PubSubRedisBroker } from '@discordjs/brokers';
import { REST } from '@discordjs/rest';
import { CompressionMethod, WebSocketManager, WebSocketShardEvents } from '@discordjs/ws';
import { Redis } from 'ioredis';

const { DISCORD_API_URL, DISCORD_TOKEN: token, DISCORD_INTENTS, REDIS_URL } = process.env;
const broker = new PubSubRedisBroker(new Redis(REDIS_URL, { enableAutoPipelining: true }), { group: 'bench' });
const manager = new WebSocketManager({
  token,
  intents: Number(DISCORD_INTENTS),
  rest: new REST({ api: DISCORD_API_URL }).setToken(token),
  compression: process.env.GATEWAY_COMPRESSION === 'none' ? null : CompressionMethod.ZlibNative,
});
manager.on(WebSocketShardEvents.Dispatch, ({ t, d }) => broker.publish(t, d));
await manager.connect();
