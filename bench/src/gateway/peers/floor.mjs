// No logic: inflates, and appends whole frames to one stream in batches. It cannot route, resume or fence.
import { constants, createInflate } from 'node:zlib';
import { Redis } from 'ioredis';
import WebSocket from 'ws';

const { GATEWAY_URL, DISCORD_TOKEN: token, DISCORD_INTENTS, REDIS_URL, SHARD_COUNT } = process.env;
const redis = new Redis(REDIS_URL);
redis.defineCommand('appendAll', {
  numberOfKeys: 1,
  lua: "for _, frame in ipairs(ARGV) do redis.call('XADD', KEYS[1], '*', 'frame', frame) end",
});
const output = Buffer.alloc(1 << 20);
const batch = [];
const flush = () => batch.length > 0 && redis.appendAll('events', batch.splice(0));

for (let id = 0; id < Number(SHARD_COUNT); id++) {
  const inflate = createInflate();
  const socket = new WebSocket(`${GATEWAY_URL}?v=10&encoding=json&compress=zlib-stream`);
  const d = { token, intents: Number(DISCORD_INTENTS), properties: {}, shard: [id, Number(SHARD_COUNT)] };
  socket.once('message', () => socket.send(JSON.stringify({ op: 2, d })));
  socket.on('message', (message) => {
    inflate._handle.writeSync(constants.Z_SYNC_FLUSH, message, 0, message.length, output, 0, output.length);
    const length = batch.push(output.toString('utf8', 0, output.length - inflate._writeState[0]));
    if (length === 1) setImmediate(flush);
    if (length === 256) flush();
  });
}
