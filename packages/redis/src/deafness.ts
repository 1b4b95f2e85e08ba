import { type Clock, pause, TICK_MS, untilNextTick, withTimeout } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import type { RedisClient } from './connect.ts';

/** A probe that has waited this long is late. It is below a tick, because timers may fire early. */
const MAX_PROBE_WAIT_MS = 2_000;
/** How long Redis has to answer on the other connection. */
const OTHER_CONNECTION_TIMEOUT_MS = 1_000;
/** Once Redis has answered on the other connection, a late probe gets this much longer. */
const LAST_WAIT_MS = 250;

export interface DeafnessDeps {
  /** The connection to watch. */
  readonly connection: RedisClient;
  /** Sends a command on that connection. An error reply is an answer too. */
  readonly probe: () => Promise<unknown>;
  /** Another connection to the same Redis. If it gets no answer either, Redis is slow, and reconnecting cannot help. */
  readonly redis: RedisClient;
  readonly clock: Clock;
  readonly log: Log;
}

/**
 * Reconnects a subscribed connection on which nothing arrives any more, as after a firewall has forgotten it. Such a
 * connection sends nothing by itself, so no error would ever show the fault. This sends one probe in each tick, when
 * the process wakes up anyway. It runs until the signal aborts.
 */
export async function reconnectWhenDeaf(deps: DeafnessDeps, signal: AbortSignal): Promise<void> {
  const { connection, probe, redis, clock, log } = deps;
  /** When the latest probe was sent. It is undefined once anything has arrived since then. */
  let silentSince: number | undefined;
  const markAlive = (): void => {
    silentSince = undefined;
  };
  // The answer to a probe may wait behind many messages, so a message counts too.
  for (const event of ['message', 'ready']) connection.on(event, markAlive);

  const isDeaf = async (): Promise<boolean> => {
    const answered = withTimeout(clock, OTHER_CONNECTION_TIMEOUT_MS, 'Asking Redis', redis.time());
    // A failure means that Redis itself is in trouble, which the other connection logs.
    if (!(await answered.catch(() => false))) return false;
    // If this process was busy or frozen, the probe's answer has arrived and is read during this pause.
    await pause(clock, LAST_WAIT_MS, signal);
    return silentSince !== undefined && connection.status === 'ready' && !signal.aborted;
  };

  while (true) {
    await pause(clock, untilNextTick(clock, TICK_MS), signal);
    if (signal.aborted) return;
    if (connection.status !== 'ready') continue;
    if (silentSince === undefined) {
      silentSince = clock.now();
      probe().then(markAlive, markAlive);
    } else if (clock.now() - silentSince >= MAX_PROBE_WAIT_MS && (await isDeaf())) {
      log.warn({}, 'The connection for subscriptions has gone silent while Redis still answers. Replacing it.');
      // An orderly close would wait for an answer that cannot arrive.
      if ('stream' in connection) connection.stream.destroy();
      else connection.disconnect(true);
    }
  }
}
