import type { GatewayClient } from '@shardyard/clients/gateway';
import type { RestClient } from '@shardyard/clients/rest';
import type { Cache, Previous } from '@shardyard/drc';
import type { APIInteraction, APIMessage, APIPingInteraction, GatewayDispatchPayload } from 'discord-api-types/v10';
import type { Message, Reply } from '../messages.ts';

/** The payload of each event, by Discord's name for it. */
export type EventData = {
  [Payload in GatewayDispatchPayload as `${Payload['t']}`]: Exclude<Payload['d'], APIPingInteraction>;
};

/** Discord sends pings only to HTTP endpoints. */
export type Interaction = Exclude<APIInteraction, APIPingInteraction>;

export type EventName = keyof EventData;

type LogMethod = ((message: string) => void) & ((details: object, message: string) => void);

/** Small JSON values in Redis, which every replica sees and a restart keeps. */
export interface Store {
  get<Value = unknown>(key: string): Promise<Value | undefined>;
  /** Up to 1 MiB. Without `ttlMs` it stays until it is deleted. */
  set(key: string, value: unknown, options?: { readonly ttlMs?: number }): Promise<void>;
  delete(key: string): Promise<void>;
}

/** What the bot and every context carry. */
export interface Tools {
  /** The Discordeno client. Its requests go through the proxy. */
  readonly rest: RestClient;
  /** It already holds the event being handled, or something newer. */
  readonly cache: Cache;
  /** Sends gateway commands through whichever process holds the shard. */
  readonly gateway: GatewayClient;
  /** State that outlives this process. A variable in a module is seen by one replica only. */
  readonly store: Store;
  /** The service's log, which hides the configured tokens and secrets. */
  readonly log: { readonly [Level in 'debug' | 'info' | 'warn' | 'error']: LogMethod };
}

export interface WaitOptions<Name extends EventName> {
  /** Picks the events to accept. It must answer at once, without `await`. */
  readonly check?: (data: EventData[Name]) => boolean;
  /** How long to wait for an event. One minute by default, and an hour at most. */
  readonly timeoutMs?: number;
  /** Looks in this guild only, which is much cheaper on a large bot. */
  readonly guildId?: string | undefined;
}

export interface StreamOptions<Name extends EventName> extends WaitOptions<Name> {
  /** Ends the stream after this long, however many events come. */
  readonly totalMs?: number;
}

export interface Waits {
  /**
   * Waits for the next event that passes the check, whichever replica handles it. Gives undefined when time is up.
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
   * The events that pass the check, until one takes longer than `timeoutMs` to come or `totalMs` has passed.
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
  /** Posts in any channel. A redelivery does not post it twice. */
  readonly send: (channelId: string, message: Message) => Promise<APIMessage>;
}

interface InChannel {
  /** Posts in the event's channel, as a reply if the event is a message. A redelivery does not post it twice. */
  readonly reply: (message: Message) => Promise<APIMessage>;
}

interface OfInteraction {
  /** Answers the interaction. Later calls send follow-ups. */
  readonly reply: (message: Reply) => Promise<APIMessage>;
}

interface OfGuildCreate {
  /** True when the bot was added to the guild. False when Discord is loading one that it was in already. */
  readonly joined: boolean;
}

type Extras<Name extends EventName> = Name extends 'INTERACTION_CREATE'
  ? OfInteraction
  : Name extends 'GUILD_CREATE'
    ? OfGuildCreate
    : EventData[Name] extends { channel_id: string }
      ? InChannel
      : unknown;

/** What a listener is given. Without a name it is the union of all, which `context.type` narrows. */
export type EventContext<Name extends EventName = EventName> = Name extends EventName
  ? BaseContext<Name, EventData[Name]> &
      Extras<Name> & {
        /** What an update or delete replaced, if the cache held it. */
        readonly previous: Previous<Name>;
      }
  : never;

export type Listener<Name extends EventName = EventName> = (context: EventContext<Name>) => unknown;

export interface HandlerOptions<Context> {
  /**
   * Runs one at a time, in order: `true` for each guild, or a function for each key within a guild.
   * Handlers that give the same key share one queue.
   */
  readonly sequential?: boolean | ((context: Context) => string);
}

/** An event as it stands in the broker. `d` is Discord's JSON, unparsed. */
export interface RawEvent {
  readonly t: string;
  readonly d: string;
  readonly s: number;
  readonly shard: number;
  readonly redelivered: boolean;
}

/** `next` runs the rest and resolves when it has ended. Not calling it stops the event. */
export type Middleware = (context: EventContext, next: () => Promise<void>) => unknown;

export interface Failure<Context = EventContext | undefined> {
  /** What was thrown, wrapped in an Error if it was not one. */
  readonly error: Error;
  /** The module whose code failed. */
  readonly module: string;
  /** The event that was being handled. Undefined for a task. */
  readonly context: Context;
  readonly task?: string;
}
