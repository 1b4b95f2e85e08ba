import { setTimeout as sleep } from 'node:timers/promises';
import { readPlan } from '@shardyard/clients/gateway';
import { readGatewayInfoWaitMs } from '@shardyard/clients/gateway-info';
import { waitFor } from '@shardyard/harness';
import { shardOf } from '@shardyard/protocol';
import type { ChaosStack } from '../chaos-stack.ts';
import type { Fault, Faults } from './fault.ts';
import { restartOneByOne } from './processes.ts';
import { liveSessions, waitForOneShardSet } from './shard-set.ts';

/** After these a gateway stays down until it is restarted: https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes */
const FATAL_CODES = [4004, 4012, 4013, 4014];
const SHARDING_REQUIRED = 4011;
/** Longer than two of the run's heartbeat intervals, which is the most that a shard needs to notice silence. */
const SLOW_MS = 4_500;
const GATEWAY_INFO_WAIT_MS = 20_000;

/** Makes Discord end a session. Discord replays nothing after that, so traffic stops until the new session is ready. */
const endSession =
  (code: number | 'op 9'): Fault =>
  async (chaos, random) => {
    const { gateway } = chaos.stack.simulator;
    const countBefore = await waitForOneShardSet(chaos);
    chaos.load.stop();
    await chaos.drained();
    await waitForOneShardSet(chaos);
    const shard = random.below(countBefore);
    const ended = liveSessions(chaos).find(({ shardId }) => shardId === shard)?.id;
    if (code === 'op 9') gateway.invalidateSession(false, shard);
    else gateway.close(code, shard);
    await waitFor('the session to end', () => liveSessions(chaos).every(({ id }) => id !== ended));
    if (FATAL_CODES.includes(code as number)) {
      await sleep(500);
      await restartOneByOne(chaos, 'gateway');
    }
    const count = await waitForOneShardSet(chaos);
    chaos.expected.identifies += code === SHARDING_REQUIRED ? count : 1;
    chaos.expected.lostSessions++;
    chaos.load.start();
    return `on shard ${shard}`;
  };

/** Discord switches the bot over to a multiple that its shard count is not, and closes every shard with 4010. */
const switchShardMultiple: Fault = async (chaos) => {
  const { gateway } = chaos.stack.simulator;
  const from = await waitForOneShardSet(chaos);
  chaos.load.stop();
  await chaos.drained();
  gateway.requireShardMultiple(from === 5 ? 3 : 5);
  const to = await waitForOneShardSet(chaos);
  await waitFor('the reshard to end', async () => (await readPlan(chaos.stack.broker))?.live.count === to);
  gateway.requireShardMultiple(1);
  chaos.expected.identifies += to;
  chaos.expected.lostSessions += from;
  chaos.load.start();
  return `from ${from} to ${to}`;
};

/** Runs a fault, and throws unless the shards open exactly this many connections meanwhile. */
const withConnections =
  (count: number, fault: Fault): Fault =>
  async (chaos, random) => {
    const { stats } = chaos.stack.simulator;
    // Shards may still be moving or reconnecting after the previous fault.
    let before = -1;
    await waitFor('the connections to settle', async () => {
      await waitForOneShardSet(chaos);
      before = stats.connections;
      await sleep(SLOW_MS);
      return stats.connections === before;
    });
    const detail = await fault(chaos, random);
    const opened = stats.connections - before;
    if (opened !== count) throw new Error(`The shards opened ${opened} connections instead of ${count}.`);
    return detail;
  };

const withSlowHandshakes =
  (fault: Fault): Fault =>
  async (chaos, random) => {
    const { gateway } = chaos.stack.simulator;
    gateway.breakHandshakes({ readyDelayMs: SLOW_MS, resumeDelayMs: SLOW_MS });
    return fault(chaos, random).finally(() => gateway.breakHandshakes());
  };

const cutAndResume: Fault = async (chaos, random) => {
  const { gateway, stats } = chaos.stack.simulator;
  const { resumes } = stats;
  const shard = random.below(2);
  gateway.cut(shard);
  await waitFor('the shard to resume', () => stats.resumes > resumes);
  return `on shard ${shard}`;
};

/** A shard must identify at the address that it knows, while Discord refuses `/gateway/bot` for longer than that takes. */
const limitGatewayInfo: Fault = async (chaos, random) => {
  const { simulator, broker } = chaos.stack;
  const limit = simulator.rest.fail({ kind: 'rate-limit', path: '/gateway/bot', retryAfterMs: GATEWAY_INFO_WAIT_MS });
  // A gateway asks when it starts, but only if the response that the instances share has expired.
  await broker.redis.del(await broker.redis.keys('*:gateway-info:{*}'));
  const [gateway] = chaos.replicas('gateway');
  await gateway?.stop();
  await gateway?.start();
  await waitFor('a request for /gateway/bot', () => limit.hits > 0);
  const detail = await endSession(4009)(chaos, random);
  const leftMs = await readGatewayInfoWaitMs(broker);
  if (leftMs === 0) throw new Error('The shard did not identify while /gateway/bot was refused.');
  // A later reshard needs the route.
  await sleep(leftMs);
  return detail;
};

const delayAcks: Fault = async (chaos) => {
  const { gateway } = chaos.stack.simulator;
  gateway.delayAcks(SLOW_MS);
  await sleep(SLOW_MS);
  gateway.delayAcks(0);
  return 'on every shard';
};

const skipSequence: Fault = async (chaos, random) => {
  const { simulator, broker } = chaos.stack;
  // Only a shard that has a guild gets the next event, which shows the jump.
  const shard = shardOf(random.pick(simulator.world.guildIds), await waitForOneShardSet(chaos));
  simulator.gateway.skipSequence(1 + random.below(50), shard);
  const expected = ++chaos.expected.sequenceGaps;
  await waitFor('the jump to be reported', async () =>
    (await broker.losses.read()).some(({ kind, count }) => kind === 'sequence-gap' && count === expected),
  );
  return `on shard ${shard}`;
};

type GatewayControl = ChaosStack['stack']['simulator']['gateway'];

const onShard =
  (inject: (gateway: GatewayControl, shard: number) => void): Fault =>
  async (chaos, random) => {
    const shard = random.below(2);
    inject(chaos.stack.simulator.gateway, shard);
    return `on shard ${shard}`;
  };

/** Faults in Discord's gateway. */
export const GATEWAY_FAULTS: Faults = {
  alone: {
    ...Object.fromEntries(
      [4003, 4007, 4009, SHARDING_REQUIRED, ...FATAL_CODES].map((code) => [`close-${code}`, endSession(code)]),
    ),
    'close-4010': switchShardMultiple,
    'invalid-session': endSession('op 9'),
    'slow-ready': withConnections(1, withSlowHandshakes(endSession(4009))),
    'slow-resume': withConnections(1, withSlowHandshakes(cutAndResume)),
    'late-acks': withConnections(0, delayAcks),
    'gateway-info-429': limitGatewayInfo,
    'sequence-jump': skipSequence,
  },
  minor: {
    ...Object.fromEntries(
      [1001, 4000, 4001, 4002, 4005, 4008].map((code) => [
        `close-${code}`,
        onShard((gateway, shard) => gateway.close(code, shard)),
      ]),
    ),
    'cut-gateway': onShard((gateway, shard) => gateway.cut(shard)),
    'silent-gateway': onShard((gateway, shard) => gateway.silence(shard)),
    'corrupt-frame': onShard((gateway, shard) => gateway.corrupt(shard)),
    'reconnect-request': onShard((gateway, shard) => gateway.requestReconnect(shard)),
    'resumable-invalid-session': onShard((gateway, shard) => gateway.invalidateSession(true, shard)),
  },
};
