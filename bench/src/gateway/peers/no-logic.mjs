// The least work that a gateway can do, for comparison: it inflates frames and appends them whole to one stream.
// It has no partitions, resumes or fencing.
import { constants, createInflate } from 'node:zlib';
import { Redis } from 'ioredis';
import WebSocket from 'ws';

const { GATEWAY_URL, DISCORD_TOKEN: token, DISCORD_INTENTS, REDIS_URL, SHARD_COUNT } = process.env;
const redis = new Redis(REDIS_URL);
redis.defineCommand('appendAll', {
  numberOfKeys: 1,
  lua: `local at, frame = 1
    while at <= #ARGV[1] do
      frame, at = struct.unpack('<I4c0', ARGV[1], at)
      redis.call('XADD', KEYS[1], '*', 'frame', frame)
    end`,
});
const batch = Buffer.allocUnsafe(1 << 25);
const isPlain = process.env.GATEWAY_COMPRESSION === 'none';
let length = 0;

function flush() {
  if (length > 0) redis.appendAll('events', Buffer.from(batch.subarray(0, length)));
  length = 0;
}

function inflateInto(inflate, message, start) {
  inflate._handle.writeSync(constants.Z_SYNC_FLUSH, message, 0, message.length, batch, start, batch.length - start);
  return batch.length - inflate._writeState[0];
}

for (let id = 0; id < Number(SHARD_COUNT); id++) {
  const inflate = createInflate();
  const socket = new WebSocket(`${GATEWAY_URL}?v=10&encoding=json${isPlain ? '' : '&compress=zlib-stream'}`);
  const d = { token, intents: Number(DISCORD_INTENTS), properties: {}, shard: [id, Number(SHARD_COUNT)] };
  socket.once('message', () => socket.send(JSON.stringify({ op: 2, d })));
  socket.on('message', (message) => {
    if (length === 0) setImmediate(flush);
    const start = length + 4;
    const end = isPlain ? start + message.copy(batch, start) : inflateInto(inflate, message, start);
    batch.writeUInt32LE(end - start, length);
    length = end;
    if (length > 256 * 1024) flush();
  });
}
