import type { ShardEvents } from '@shardyard/protocol';
import type { APIMessage } from 'discord-api-types/v10';
import type { RouteMethods } from './commands/route-methods.ts';
import type { BotEvent, InternalListener } from './events/internal-events.ts';
import type {
  EventContext,
  EventName,
  Failure,
  HandlerOptions,
  Listener,
  Middleware,
  RawEvent,
  Tools,
  Waits,
} from './events/types.ts';
import type { CallResult } from './host.ts';
import type { MessageInput } from './messages.ts';
import type { ModuleControl } from './modules/module-control.ts';
import type { BotSettings } from './modules/settings.ts';
import type { Singleton } from './singletons.ts';
import type { Task, TaskContext, TaskDefinition } from './tasks.ts';
import type { Timer, TimerContext } from './timers.ts';

/** Removes the listener, middleware or error handler that the call added. */
type Remove = () => void;

/**
 * The object that a module receives. Everything that the module adds to it is removed when the module is unloaded or
 * reloaded.
 */
export interface Bot extends Tools, Waits, RouteMethods {
  /** Listens for an event of the bot's own, which `emit` sends. */
  on<Data>(event: BotEvent<Data>, listener: InternalListener<Data>): Remove;
  /** Listens for a change in a shard's connection. One instance of the group gets each, in order. */
  on<Name extends keyof ShardEvents>(name: Name, listener: InternalListener<ShardEvents[Name]>): Remove;
  /**
   * Listens for an event. The handlers of one guild start in the order of its events, and then run concurrently.
   *
   * ```ts
   * bot.on('MESSAGE_DELETE', ({ previous, log }) => log.info(`Deleted: ${previous?.content}`));
   * ```
   */
  on<Name extends EventName>(
    name: Name,
    listener: Listener<Name>,
    options?: HandlerOptions<EventContext<Name>>,
  ): Remove;
  once<Data>(event: BotEvent<Data>, listener: InternalListener<Data>): Remove;
  once<Name extends keyof ShardEvents>(name: Name, listener: InternalListener<ShardEvents[Name]>): Remove;
  /**
   * Listens for the next event of this type that this instance handles. To see the events of all instances, use
   * `waitFor`.
   */
  once<Name extends EventName>(name: Name, listener: Listener<Name>): Remove;
  off<Data>(event: BotEvent<Data>, listener: InternalListener<Data>): void;
  off<Name extends keyof ShardEvents>(name: Name, listener: InternalListener<ShardEvents[Name]>): void;
  /** Removes a listener that this module added. */
  off<Name extends EventName>(name: Name, listener: Listener<Name>): void;
  /**
   * Runs the listeners of an event of the bot's own, in all modules of this instance, and resolves when they have ended.
   * If one fails, the event becomes a dead letter, and this call still resolves.
   *
   * ```ts
   * await bot.emit(levelUp, { userId, level: 2 });
   * ```
   */
  emit<Data>(event: BotEvent<Data>, data: NoInfer<Data>): Promise<void>;
  emit(event: BotEvent<void>): Promise<void>;
  /** Listens for every event. The service must then read every event from Redis, so prefer `on`. */
  onAny(listener: Listener): Remove;
  /** Like `onAny`, but the listener gets the JSON text as Discord sent it. */
  onRaw(listener: (event: RawEvent) => unknown): Remove;
  /**
   * Adds middleware, which wraps the handlers of every module. It runs for each event or interaction that has a
   * handler.
   *
   * ```ts
   * bot.use((context, next) => (context.type === 'MESSAGE_CREATE' && context.data.author.bot ? undefined : next()));
   * ```
   */
  use(middleware: Middleware): Remove;
  /** Adds an error handler. It is called for every handler or task, in any module, that throws or times out. */
  onError(handler: (failure: Failure) => unknown): Remove;
  /** Adds an error handler for one event type. Failures of commands and components belong to `INTERACTION_CREATE`. */
  onError<Name extends EventName>(name: Name, handler: (failure: Failure<EventContext<Name>>) => unknown): Remove;

  /** Posts a message in any channel. In a handler, prefer the context's `send`, which a redelivery does not repeat. */
  send(channelId: string, message: MessageInput): Promise<APIMessage>;

  /** Adds a repeating task. It runs once per interval, on one of the group's instances. */
  task(definition: TaskDefinition, handler: (context: TaskContext) => unknown): Task;
  /**
   * Adds the handler for one-off timers of this name. They survive restarts, and each runs on one instance.
   *
   * ```ts
   * const reminder = bot.timer<{ channelId: string }>('reminder', ({ data, send }) => send(data.channelId, 'Now!'));
   * await reminder.set({ channelId }, { afterMs: 60_000 });
   * ```
   */
  timer<Data = void>(name: string, handler: (context: TimerContext<Data>) => unknown): Timer<Data>;

  /**
   * Returns something long-lived, such as a database pool. It is opened once in each process, shared by all modules that
   * ask for its name, and kept across reloads.
   *
   * ```ts
   * const pool = await bot.singleton({ name: 'database', open: () => new Pool(), close: (pool) => pool.end() });
   * ```
   */
  singleton<Value>(singleton: Singleton<Value>): Promise<Value>;
  /** Lists, loads and unloads modules. */
  readonly modules: ModuleControl;

  /** The id of this instance. */
  readonly instance: string;
  /** The ids of the running instances of this handler group. */
  instances(): Promise<string[]>;
  /** Adds a function that `call` and `callAll` can call by name. Its argument and result are sent as JSON. */
  answer<Args>(name: string, handler: (args: Args) => unknown): void;
  /** Calls a function on one instance. The function runs at most once. The default timeout is 5 s. */
  call(instance: string, name: string, args?: unknown, timeoutMs?: number): Promise<unknown>;
  /**
   * Calls a function on every instance, including this one. If some instances fail, the other results are still
   * returned.
   */
  callAll(name: string, args?: unknown, timeoutMs?: number): Promise<CallResult[]>;

  /** Changes settings for all modules. */
  configure(settings: BotSettings): void;
  /** Runs when this version of the module is replaced or unloaded, or the process stops. */
  onUnload(cleanUp: () => unknown): void;
}

export type BotModule = (bot: Bot) => unknown;

/**
 * Adds types to a module, and does nothing else. Each module file in `BOT_DIR` exports the result as its default.
 *
 * ```ts
 * export default defineModule((bot) => {
 *   bot.command({ name: 'ping', description: 'Is anyone there?' }, () => 'Pong!');
 * });
 * ```
 */
export function defineModule(module: BotModule): BotModule {
  return module;
}
