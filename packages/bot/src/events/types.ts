import type { GatewayClient } from '@shardyard/clients/gateway';
import type { RestClient } from '@shardyard/clients/rest';
import type { Cache, Previous } from '@shardyard/drc';
import type { APIInteraction, APIMessage, APIPingInteraction, GatewayDispatchPayload } from 'discord-api-types/v10';
import type { MessageInput, ReplyInput } from '../messages.ts';

/** The payload of each event, by Discord's name for it. */
export type EventData = {
  [Payload in GatewayDispatchPayload as `${Payload['t']}`]: Exclude<Payload['d'], APIPingInteraction>;
};

/** Any interaction except a ping. Discord sends pings only to HTTP endpoints, never over the gateway. */
export type Interaction = Exclude<APIInteraction, APIPingInteraction>;

export type EventName = keyof EventData;

type LogMethod = ((message: string) => void) & ((details: object, message: string) => void);

/** Stores small JSON values in Redis. Every instance sees them, and they survive restarts. */
export interface Store {
  get<Value = unknown>(key: string): Promise<Value | undefined>;
  /** A value can be up to 1 MiB. Without `ttlMs`, it stays until it is deleted. */
  set(key: string, value: unknown, options?: { readonly ttlMs?: number }): Promise<void>;
  delete(key: string): Promise<void>;
  /**
   * Adds a whole number, 1 by default, and returns the sum. It is atomic, so no instance's change is lost. A missing
   * value counts as 0. `ttlMs` applies only if this call creates the value.
   */
  increment(key: string, amount?: number, options?: { readonly ttlMs?: number }): Promise<number>;
  /** Like `set`, unless the key has a value. Of several calls at the same time, exactly one gets true. */
  setIfAbsent(key: string, value: unknown, options?: { readonly ttlMs?: number }): Promise<boolean>;
}

/** The clients that are available on `bot` and on every context. */
export interface Tools {
  /** The Discordeno client. Its requests go through the proxy. */
  readonly rest: RestClient;
  /** The cache. When a handler starts, the cache already holds its event or a newer one. */
  readonly cache: Cache;
  /** Sends gateway commands through whichever process holds the shard. */
  readonly gateway: GatewayClient;
  /** Keeps state that outlives this process. In contrast, a variable in a module is seen by one instance only. */
  readonly store: Store;
  /** The service's log, which hides the configured tokens and secrets. */
  readonly log: { readonly [Level in 'debug' | 'info' | 'warn' | 'error']: LogMethod };
}

export interface WaitOptions<Name extends EventName> {
  /** Chooses which events to accept. It must not be async. */
  readonly check?: (data: EventData[Name]) => boolean;
  /** How long to wait for an event. The default is one minute, and the maximum is one hour. */
  readonly timeoutMs?: number;
  /** Accepts only the events of this guild. This is much cheaper on a large bot. */
  readonly guildId?: string | undefined;
}

export interface StreamOptions<Name extends EventName> extends WaitOptions<Name> {
  /** Ends the stream after this many milliseconds, even if events keep arriving. */
  readonly totalMs?: number;
}

export interface Waits {
  /**
   * Waits for the next event that passes the check, no matter which instance handles it. Resolves with undefined after
   * `timeoutMs`.
   *
   * ```ts
   * const answer = await waitFor('MESSAGE_CREATE', { check: ({ author }) => author.id === user.id, timeoutMs: 30_000 });
   * await answer?.reply(`Hello, ${answer.data.content}!`);
   * ```
   */
  readonly waitFor: <Name extends EventName>(
    name: Name,
    options?: WaitOptions<Name>,
  ) => Promise<EventContext<Name> | undefined>;
  /**
   * Yields the events that pass the check. It ends when none has arrived for `timeoutMs`, or after `totalMs`.
   *
   * ```ts
   * for await (const { data } of stream('MESSAGE_REACTION_ADD', { timeoutMs: 10_000, totalMs: 60_000 })) count++;
   * ```
   */
  readonly stream: <Name extends EventName>(
    name: Name,
    options?: StreamOptions<Name>,
  ) => AsyncIterable<EventContext<Name>>;
}

/** The fields that the context of every event has. */
export interface BaseContext<Name extends EventName, Data> extends Tools, Waits {
  readonly type: Name;
  /** Discord's payload, with Discord's names. */
  readonly data: Data;
  readonly shard: number;
  /** True if a handler may have run for this event before: an instance died, or a dead letter is being replayed. */
  readonly redelivered: boolean;
  /** Aborts when the handler has timed out. Pass it to `fetch` and the like. */
  readonly signal: AbortSignal;
  /** Shared by the middleware and handlers of this one event. */
  readonly state: Record<string, unknown>;
  /** Posts a message in any channel. If the event is redelivered, the message is not posted twice. */
  readonly send: (channelId: string, message: MessageInput) => Promise<APIMessage>;
}

interface InChannel {
  /**
   * Posts a message in the event's channel, as a reply if the event is a message. If the event is redelivered, the
   * message is not posted twice.
   */
  readonly reply: (message: MessageInput) => Promise<APIMessage>;
}

interface OfInteraction {
  /** Answers the interaction. Later calls send follow-ups. */
  readonly reply: (message: ReplyInput) => Promise<APIMessage>;
}

interface OfGuildCreate {
  /** True if the bot was just added to the guild. False if Discord is sending a guild that the bot was already in. */
  readonly joined: boolean;
}

type Extras<Name extends EventName> = Name extends 'INTERACTION_CREATE'
  ? OfInteraction
  : Name extends 'GUILD_CREATE'
    ? OfGuildCreate
    : EventData[Name] extends { channel_id: string }
      ? InChannel
      : unknown;

/** The argument of a listener. Without an event name it is the union of all events, and `context.type` narrows it. */
export type EventContext<Name extends EventName = EventName> = Name extends EventName
  ? BaseContext<Name, EventData[Name]> &
      Extras<Name> & {
        /** The value before this update or delete, if the cache held it. */
        readonly previous: Previous<Name>;
      }
  : never;

export type Listener<Name extends EventName = EventName> = (context: EventContext<Name>) => unknown;

export interface HandlerOptions<Context> {
  /**
   * Makes the handler run for one event at a time, in order. `true` gives each guild one queue. A function returns a
   * key, and each key within a guild has one queue. Handlers that return the same key share its queue.
   */
  readonly sequential?: boolean | ((context: Context) => string);
}

/** An event as the broker stores it. `t` is its name, `d` is Discord's unparsed JSON and `s` is its sequence number. */
export interface RawEvent {
  readonly t: string;
  readonly d: string;
  readonly s: number;
  readonly shard: number;
  readonly redelivered: boolean;
}

/**
 * `next` runs the remaining middleware and the handlers, and resolves when they have ended. If the middleware does not
 * call `next`, they do not run.
 */
export type Middleware = (context: EventContext, next: () => Promise<void>) => unknown;

/** The argument of an error handler. */
export interface Failure<Context = EventContext | undefined> {
  /** What was thrown, wrapped in an Error if it was not one. */
  readonly error: Error;
  /** The module whose code failed. */
  readonly module: string;
  /** The event that was being handled. Undefined for a task, a timer, a shard event and a bot's own event. */
  readonly context: Context;
  /** The name of the task, if a task failed. */
  readonly task?: string;
  /** The type of the event, such as `MESSAGE_CREATE`, `SHARD_READY`, `timer:<name>` or `event:<name>`. */
  readonly type?: string;
}
