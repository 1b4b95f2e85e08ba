import type { InternalPayload, TimerStore } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import type { OutageWaits } from '../outage-waits.ts';
import { createRunOnce, RECEIPT_TTL_MS } from '../run-once.ts';
import { toInternalPayload } from '../running/internal-events.ts';
import { MAX_POLL_INTERVAL_MS } from './leased-loops.ts';

/** A timer that its holder must start now. */
export interface DueTimer {
  readonly id: string;
  readonly at: number;
  /** An `InternalPayload` as JSON. */
  readonly payload: string;
  /** How often it was started without ending. */
  readonly earlierStarts: number;
}

type TakeReply = [waitMs: number, ...timers: [id: string, at: number, payload: string, earlierStarts: number][]];

/** These two limits apply to each name. */
const MAX_TIMERS = 1_000_000;
const MAX_RUNNING = 32;
const ALONE_AFTER_STARTS = 2;

const setScript = defineScript<string>(new URL('../lua/set-timer.lua', import.meta.url), {
  RECEIPT_TTL_MS,
  MAX_TIMERS,
  MAX_POLL_INTERVAL_MS,
});
const cancelScript = defineScript<string>(new URL('../lua/cancel-timer.lua', import.meta.url), { RECEIPT_TTL_MS });
const readScript = defineScript<(string | null)[]>(new URL('../lua/read-timer.lua', import.meta.url));
const finishScript = defineScript<null>(new URL('../lua/finish-timer.lua', import.meta.url));
const takeScript = defineScript<TakeReply>(new URL('../lua/take-due-timers.lua', import.meta.url), {
  MAX_RUNNING,
  ALONE_AFTER_STARTS,
});

/** Hash: each name that the group has used for timers → the highest fencing token of its holders. */
const holdersKey = ({ keys }: BrokerDeps, group: string): string => keys.named(`timers:{${group}}`);

/**
 * The keys of the timers of one name. They share a Cluster slot.
 * - Due times, a sorted set: ids, scored by Unix milliseconds. A channel of the same name announces one that is due soon.
 * - Payloads, a hash: id → `InternalPayload` as JSON.
 * - Starts, a hash: id → how often the timer has been started.
 * - The group's holders.
 */
export function timerKeys(broker: BrokerDeps, group: string, name: string): [string, string, string, string] {
  const holders = holdersKey(broker, group);
  return [`${holders}:${name}:due`, `${holders}:${name}:payloads`, `${holders}:${name}:starts`, holders];
}

/** Implements the timers that modules set, read and cancel. */
export function redisTimers(broker: BrokerDeps, group: string, outageWaits: OutageWaits): TimerStore {
  const runOnce = createRunOnce(broker, outageWaits);
  return {
    async set(name, { id, json, due }) {
      const payload = toInternalPayload(json);
      const at = await runOnce(setScript, timerKeys(broker, group, name), [name, id, payload, due.kind, due.ms]);
      if (at === 'full') throw new RangeError(`Timer ${name}: 1,000,000 timers are waiting already. Cancel some.`);
      return Number(at);
    },
    async get(name, id) {
      const [at, payload] = await outageWaits.call(() =>
        readScript(broker.redis, timerKeys(broker, group, name), [id]),
      );
      return payload ? { id, at: Number(at), data: (JSON.parse(payload) as InternalPayload).data } : undefined;
    },
    cancel: async (name, id) => (await runOnce(cancelScript, timerKeys(broker, group, name), [id])) === 'cancelled',
  };
}

/** Returns the timers to start, and how long it is until the next one is due. Without `waitMs`, none is known. */
export async function takeDueTimers(
  broker: BrokerDeps,
  group: string,
  name: string,
  fencingToken: number,
  runningIds: readonly string[],
): Promise<{ readonly timers: DueTimer[]; readonly waitMs: number | undefined }> {
  const args = [name, fencingToken, ...runningIds];
  const [waitMs, ...rows] = await takeScript(broker.redis, timerKeys(broker, group, name), args);
  const timers = rows.map(([id, at, payload, earlierStarts]) => ({ id, at, payload, earlierStarts }));
  return { timers, waitMs: waitMs < 0 ? undefined : waitMs };
}

export async function finishTimer(broker: BrokerDeps, group: string, name: string, timer: DueTimer): Promise<void> {
  await finishScript(broker.redis, timerKeys(broker, group, name), [timer.id, timer.payload]);
}

export async function deleteTimers(broker: BrokerDeps, group: string): Promise<void> {
  const holders = holdersKey(broker, group);
  const names = await broker.redis.hkeys(holders);
  await broker.redis.unlink(holders, ...names.flatMap((name) => timerKeys(broker, group, name)));
}
