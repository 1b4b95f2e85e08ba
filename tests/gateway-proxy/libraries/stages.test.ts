// Holds a session in one stage by not answering pings, which no library can be made to do.
import { once } from 'node:events';
import { type Stack, startStack, waitFor } from '@shardyard/harness';
import { shardOf } from '@shardyard/protocol';
import { GatewayIntentBits as Intent, GatewayOpcodes as Op } from 'discord-api-types/v10';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';

const MAX_SETTLE_MS = 10_000;

let stack: Stack;
/** A guild of shard 0 of 2. */
let guildId: string;
beforeEach(async () => {
  const services = ['rest', 'identify-queue', 'gateway', 'cache', 'gateway-proxy'] as const;
  stack = await startStack({ services, simulator: { guilds: 8 } });
  const { world, commands, traffic } = stack.simulator;
  guildId = world.guildIds.find((id) => shardOf(id, 2) === 0);
  commands.scope().overwrite([{ name: 'ping', description: 'ping' }]);
  traffic.start({ perSecond: 20, guildIds: [guildId] });
});
afterEach(() => stack.close());

async function connect(op: number, d: object, { autoPong = true } = {}) {
  const socket = new WebSocket(stack.env.GATEWAY_PROXY_URL, { autoPong });
  onTestFinished(() => socket.terminate());
  const frames = [];
  socket.on('message', (data) => frames.push({ ...JSON.parse(String(data)), at: performance.now() }));
  await once(socket, 'message');
  socket.send(JSON.stringify({ op, d: { token: stack.simulator.token, ...d } }));
  const first = (name: string) => waitFor(name, () => frames.find(({ t }) => t === name));
  return { socket, frames, first };
}

const identify = (shardId: number, options?: { autoPong: boolean }) =>
  connect(Op.Identify, { intents: Intent.Guilds | Intent.GuildMessages, shard: [shardId, 2], properties: {} }, options);

const sendCommand = () => stack.simulator.user.with({ guildId }).command('ping');

test("a shard's events wait for a shard that is loading, up to a limit, but its commands do not", async () => {
  const older = await identify(0);
  await older.first('MESSAGE_CREATE');
  await (await identify(1, { autoPong: false })).first('READY');
  const newer = await identify(0);
  const ready = await newer.first('READY');
  older.socket.close(1000);
  await once(older.socket, 'close');
  const { id } = sendCommand();
  const message = await newer.first('MESSAGE_CREATE');
  expect(message.at - ready.at).toBeGreaterThanOrEqual(MAX_SETTLE_MS - 1);
  expect(newer.frames.filter(({ t, s }) => t === 'INTERACTION_CREATE' && s < message.s)).toMatchObject([{ d: { id } }]);
});

test('an older process that resumes keeps its commands while the newer one is loading', async () => {
  const older = await identify(0);
  const { session_id } = (await older.first('READY')).d;
  await older.first('MESSAGE_CREATE');
  await (await identify(0, { autoPong: false })).first('READY');
  older.socket.close(4000);
  await once(older.socket, 'close');
  const resumed = await connect(Op.Resume, { session_id, seq: older.frames.findLast(({ s }) => s).s });
  await resumed.first('RESUMED');
  const { id } = sendCommand();
  expect((await resumed.first('INTERACTION_CREATE')).d.id).toBe(id);
  expect(resumed.frames.flatMap(({ t }) => t ?? [])).toEqual(['RESUMED', 'INTERACTION_CREATE']);
});
