import type { ModuleSet } from '@shardyard/bot';
import { type BrokerDeps, timeOfEntry } from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import { SHARD_EVENTS_STREAM } from '@shardyard/protocol';
import { defineScript, retryRedis } from '@shardyard/redis';
import { toInternalEvent } from '../running/internal-events.ts';
import type { Runner } from '../running/runner.ts';
import { LeasedLoops, type Loop } from './leased-loops.ts';

export interface ShardEventRunnerDeps {
  readonly broker: BrokerDeps;
  readonly group: string;
  readonly modules: () => ModuleSet;
  readonly runner: Runner;
}

/** Older events are skipped, so that a new listener does not get the history of the past weeks. */
const MAX_AGE_MS = 5 * 60_000;

const endScript = defineScript<null>(new URL('../lua/end-shard-event.lua', import.meta.url));

/** Hash: `started` and `ended`, the ids of the last shard event whose listeners have started and ended. */
export const shardEventCursorKey = ({ keys }: BrokerDeps, group: string): string =>
  keys.named(`${SHARD_EVENTS_STREAM}-cursor:${group}`);

/** Gives the gateways' shard events to the listeners, one at a time and on one instance of the group. */
export function createShardEventRunner(deps: ShardEventRunnerDeps): LeasedLoops {
  return new LeasedLoops(deps.broker, {
    poolName: `shard-events:${deps.group}`,
    doing: 'reading shard events',
    wants: () => (deps.modules().wantsShardEvents ? ['reader'] : []),
    createLoop: (lease) => createReadLoop(deps, lease),
  });
}

function createReadLoop({ broker, group, runner }: ShardEventRunnerDeps, lease: Lease): Loop {
  const { redis } = broker;
  const stream = broker.keys.named(SHARD_EVENTS_STREAM);
  const cursorKey = shardEventCursorKey(broker, group);
  return {
    channel: stream,
    async step() {
      const [{ started, ended }, [nowSeconds]] = await Promise.all([redis.hgetall(cursorKey), redis.time()]);
      const oldestMs = Number(nowSeconds) * 1000 - MAX_AGE_MS;
      const from = ended && timeOfEntry(ended) >= oldestMs ? `(${ended}` : String(oldestMs);
      const [entry] = await redis.xrange(stream, from, '+', 'COUNT', 1);
      if (!entry) return undefined;
      if (!lease.isHeld()) return 0;
      // The list has each field's name followed by its value.
      const [id, [, type = '', , json = '{}']] = entry;
      await redis.hset(cursorKey, 'started', id);
      await runner.runToEnd(toInternalEvent(type, { occurrence: id, data: JSON.parse(json) }, id === started));
      // If the whole step were tried again, the listeners would run twice.
      await retryRedis(broker, { doing: 'ending a shard event' }, () =>
        endScript(redis, [cursorKey], [ended ?? '', id]),
      );
      return 0;
    },
  };
}
