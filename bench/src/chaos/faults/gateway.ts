import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '@shardyard/harness';
import type { ChaosStack } from '../chaos-stack.ts';
import type { Fault, Faults } from './fault.ts';
import { restartOneByOne } from './processes.ts';
import { liveSessions, waitForOneShardSet } from './shard-set.ts';

/** After these a gateway stays down until it is restarted: https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes */
const FATAL_CODES = [4004, 4010, 4012, 4013, 4014];
const SHARDING_REQUIRED = 4011;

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
    'invalid-session': endSession('op 9'),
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
