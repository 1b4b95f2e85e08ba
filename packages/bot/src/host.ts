import type { Clock } from '@shardyard/async';
import type { CooldownLimiter } from './commands/cooldown.ts';
import type { Tools } from './events/types.ts';

/** One event, as the handler service hands it over. */
export interface Incoming {
  readonly type: string;
  readonly data: Readonly<Record<string, unknown>>;
  readonly json: string;
  /** What the cache noted about it, or ''. */
  readonly note: string;
  readonly shard: number;
  readonly sequence: number;
  readonly redelivered: boolean;
  /** When Discord made it, as nearly as is known, on this process's clock. */
  readonly createdAt: number;
}

/** Events of one type, wherever they are handled. */
export interface Watch {
  /** Resolves with undefined when the time is up. Events that fail the watch's check are not returned. */
  next(timeoutMs: number): Promise<Incoming | undefined>;
  close(): void;
}

export interface WatchRequest {
  readonly type: string;
  readonly guildId: string | undefined;
  readonly accepts: (event: Incoming) => boolean;
}

/** The handler service's hold on the work that one event causes. */
export interface Run {
  readonly signal: AbortSignal;
  /** Sees what came after this event. The run gives up its slot while it waits. */
  watch(request: WatchRequest): Watch;
  /** Does the work after all earlier work of this guild under the key. */
  inTurn(key: string, work: () => unknown): Promise<unknown>;
}

/** What one instance answered to `bot.callAll`. */
export type CallResult =
  | { readonly instance: string; readonly ok: true; readonly value: unknown }
  | { readonly instance: string; readonly ok: false; readonly error: Error };

export interface Peers {
  readonly self: string;
  list(): Promise<string[]>;
  call(instance: string, name: string, args: unknown, timeoutMs?: number): Promise<unknown>;
  callAll(name: string, args: unknown, timeoutMs?: number): Promise<CallResult[]>;
}

/** Which follow-ups have been sent. Discord has no nonce for them. */
export interface FollowUpLog {
  find(interactionId: string, position: number): Promise<string | undefined>;
  add(interactionId: string, position: number, messageId: string): Promise<void>;
}

/** Everything that the framework needs from the process it runs in. */
export interface Host {
  readonly group: string;
  readonly clock: Clock;
  readonly tools: Tools;
  readonly peers: Peers;
  readonly cooldowns: CooldownLimiter;
  readonly followUps: FollowUpLog;
  /** Sees what comes from now on, until the signal aborts. */
  watch(request: WatchRequest, signal: AbortSignal): Watch;
  switchTask(name: string, isOn: boolean): Promise<void>;
  onExpired(): void;
  onRouted(route: string, elapsedMs: number, outcome: 'ok' | 'failed' | 'cooldown'): void;
}
