import type { Clock } from '@shardyard/async';
import type { CooldownLimiter } from './commands/cooldown.ts';
import type { Tools } from './events/types.ts';
import type { ModuleControl } from './modules/module-control.ts';
import type { Singletons } from './singletons.ts';
import type { TimerStore } from './timers.ts';

/** One parsed event, as the handler service passes it to this package. */
export interface IncomingEvent {
  /** The id of the stream entry. */
  readonly id: string;
  readonly type: string;
  readonly data: Readonly<Record<string, unknown>>;
  /** The text from which `data` was parsed. */
  readonly json: string;
  /** What the cache saved beside the entry, such as the previous value. It is '' if there is nothing. */
  readonly annotation: string;
  readonly shard: number;
  readonly sequence: number;
  readonly redelivered: boolean;
  /** For an interaction: an estimate of when Discord created it, on this process's clock. For other events it is 0. */
  readonly createdAt: number;
}

/** Supplies the events of one type to `waitFor` or `stream`, no matter which instance handles them. */
export interface Watch {
  /** Resolves with the next event that the request accepts, or with undefined after `timeoutMs`. */
  next(timeoutMs: number): Promise<IncomingEvent | undefined>;
  close(): void;
}

export interface WatchRequest {
  readonly type: string;
  /** If set, only this guild's partition is read. */
  readonly guildId: string | undefined;
  readonly accepts: (event: IncomingEvent) => boolean;
}

/** What the handler service provides while the handlers of one event run. */
export interface EventExecution {
  /** Aborts when the handlers have timed out. */
  readonly signal: AbortSignal;
  /** Watches the events that follow this one. While the handler waits, another event may run in its place. */
  watch(request: WatchRequest): Watch;
  /** Runs `work` after all earlier work with the same guild and key has ended. */
  runSequentially(key: string, work: () => unknown): Promise<unknown>;
}

/** What one instance answered to `bot.callAll`. */
export type CallResult =
  | { readonly instance: string; readonly ok: true; readonly value: unknown }
  | { readonly instance: string; readonly ok: false; readonly error: Error };

/** The running instances of this handler group. */
export interface Peers {
  /** The id of this instance. */
  readonly self: string;
  list(): Promise<string[]>;
  call(instance: string, name: string, args: unknown, timeoutMs?: number): Promise<unknown>;
  callAll(name: string, args: unknown, timeoutMs?: number): Promise<CallResult[]>;
}

/**
 * Records the follow-up messages that have been sent, so that a redelivered interaction does not send them again. Other
 * messages use a nonce for this purpose, but Discord accepts no nonce on a follow-up.
 */
export interface FollowUpLog {
  /** Returns the id of the message, if that follow-up has been sent. */
  find(interactionId: string, followUpIndex: number): Promise<string | undefined>;
  add(interactionId: string, followUpIndex: number, messageId: string): Promise<void>;
}

/** Everything that this package needs from the process in which it runs. The handler service implements it. */
export interface Host {
  /** The cache for one event's handlers. It also knows the members that the event carries. */
  cacheFor(event: IncomingEvent): Tools['cache'];
  /** Stores an interaction's members for later events, without waiting. */
  saveMembers(event: IncomingEvent): void;
  /** The name of the handler group. */
  readonly group: string;
  readonly clock: Clock;
  readonly tools: Tools;
  readonly peers: Peers;
  readonly cooldowns: CooldownLimiter;
  readonly followUps: FollowUpLog;
  readonly singletons: Singletons;
  readonly timers: TimerStore;
  readonly modules: ModuleControl;
  /** Runs a bot's own event on this instance. Resolves when its listeners have ended. */
  emit(type: string, dataJson: string | undefined): Promise<void>;
  /** Watches the events that arrive from now on, until the signal aborts. */
  watch(request: WatchRequest, signal: AbortSignal): Watch;
  setTaskEnabled(name: string, isOn: boolean): Promise<void>;
  /** Whether a call of a module is waiting for the end of a Redis outage. */
  isWaitingForRedis?(): boolean;
  /** Counts an interaction that was too old to be answered. */
  onInteractionExpired(): void;
  /** Records the metrics of one use of a command or component. */
  onRouteFinished(route: string, elapsedMs: number, outcome: 'ok' | 'failed' | 'cooldown'): void;
}
