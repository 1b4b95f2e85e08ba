// Internal events come from Shardyard or from the bot itself, and not from Discord: a bot's own events, shard events and
// timers. They run like any other event, with a time limit and dead letters, but middleware and `onAny` do not see them.
import type { ShardEvents } from '@shardyard/protocol';
import { checkName } from '../check-name.ts';
import type { BaseContext, EventName, Tools } from './types.ts';

/** The argument of a listener for a bot's own event or a shard event. */
export interface InternalContext<Data>
  extends Tools,
    Pick<BaseContext<EventName, unknown>, 'redelivered' | 'signal' | 'send'> {
  readonly data: Data;
}

export type InternalListener<Data> = (context: InternalContext<Data>) => unknown;

declare const dataType: unique symbol;

/** An event that modules send to each other with `bot.emit`. */
export interface BotEvent<Data> {
  readonly name: string;
  /** Only carries the type of the data. It has no value. */
  readonly [dataType]?: (data: Data) => Data;
}

/**
 * Names an event of the bot's own, and gives its data a type. The data must be JSON.
 *
 * ```ts
 * export const levelUp = defineEvent<{ userId: string; level: number }>('level-up');
 * ```
 */
export function defineEvent<Data = void>(name: string): BotEvent<Data> {
  checkName('Event', name);
  return { name };
}

export const SHARD_EVENT_NAMES: readonly string[] = [
  'SHARD_READY',
  'SHARD_DISCONNECTED',
  'SHARD_FAILED',
] satisfies (keyof ShardEvents)[];

// Dead letters store these types, so they must keep their spelling.
export const timerEventType = (name: string): string => `timer:${name}`;

export function botEventType(event: unknown): string {
  const name = (event as Partial<BotEvent<unknown>> | null | undefined)?.name;
  if (typeof event === 'object' && typeof name === 'string') return `event:${name}`;
  throw new TypeError(`${String(event)} is not an event of the bot's own. Pass what defineEvent returned.`);
}

export const isInternalEvent = (type: string): boolean =>
  type.startsWith('timer:') || type.startsWith('event:') || SHARD_EVENT_NAMES.includes(type);

/** The payload of every internal event. */
export interface InternalPayload {
  /** Differs for each occurrence, so that two events with equal data do not send messages with equal nonces. */
  readonly occurrence: string;
  readonly data?: unknown;
  /** What a timer's context has in addition: its `id` and `at`. */
  readonly timer?: { readonly id: string; readonly at: number };
}

/** Takes the parts of an event's context that apply to an internal event, and unpacks its payload. */
export function toInternalContext(context: InternalContext<InternalPayload>): InternalContext<unknown> {
  const { data: payload, rest, cache, gateway, store, log, redelivered, signal, send } = context;
  return { ...payload.timer, data: payload.data, rest, cache, gateway, store, log, redelivered, signal, send };
}
