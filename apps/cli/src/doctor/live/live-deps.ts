import { pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import type { RestClient } from '@shardyard/clients/rest';
import type { Config } from '@shardyard/config';
import type { Finding } from '../finding.ts';

export interface LiveLimits {
  /** How long a step waits for an event, the cache or a shard. */
  readonly waitMs: number;
  /** How long Discord gets to pass an event from its API to its gateway, where no signal says that it has. */
  readonly settleMs: number;
  /** The longest time that the shard stays disconnected. */
  readonly pauseMs: number;
}

export interface LiveDeps {
  readonly broker: Broker;
  readonly config: Config;
  readonly rest: RestClient;
  readonly limits: LiveLimits;
  /** Ends the steps early. The message is deleted all the same. */
  readonly signal: AbortSignal;
}

/** Where the test message goes. */
export interface Place {
  readonly botId: string;
  readonly channelId: string;
  readonly guildId: string;
  readonly shardId: number;
}

/** What a step found. A step fails by throwing an error whose message gives the cause and the fix. */
export type Outcome = Omit<Finding, 'subject'>;

export const passed = (text: string): Outcome => ({ verdict: 'ok', text });
export const skipped = (text: string): Outcome => ({ verdict: 'skip', text });

const POLL_MS = 25;

/** Calls `read` until it gives a value. Returns undefined after `limitMs`, and throws if the signal aborts. */
export async function pollFor<T>(
  { broker: { clock }, signal, limits }: LiveDeps,
  read: () => Promise<T | undefined>,
  limitMs: number = limits.waitMs,
): Promise<T | undefined> {
  const endsAt = clock.now() + limitMs;
  while (true) {
    signal.throwIfAborted();
    const value = await read();
    if (value !== undefined || clock.now() >= endsAt) return value;
    await pause(clock, POLL_MS, signal);
  }
}
