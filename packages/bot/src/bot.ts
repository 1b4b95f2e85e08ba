import type {
  APIMessage,
  APIMessageApplicationCommandInteraction,
  APIUserApplicationCommandInteraction,
} from 'discord-api-types/v10';
import type {
  CommandDefinition,
  CommandGroup,
  CommandHandler,
  Described,
  MenuDefinition,
  Named,
  NoOptions,
  Options,
  Placement,
  ResolvedUser,
} from './commands/types.ts';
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
import type {
  ButtonContext,
  InteractionHandler,
  MenuContext,
  ModalContext,
  RouteOptions,
  SelectContext,
} from './interactions/types.ts';
import type { BotSettings } from './modules/settings.ts';
import type { Task, TaskContext, TaskDefinition } from './tasks.ts';

/** Takes away what was just added. */
type Remove = () => void;

/** One module's view of the bot. Whatever it adds goes away when the module is unloaded or reloaded. */
export interface Bot extends Tools, Waits {
  /**
   * Listens for an event. A guild's handlers start in order, and then run side by side.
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
  /** Listens for the next such event that this instance handles. `waitFor` sees those of all instances. */
  once<Name extends EventName>(name: Name, listener: Listener<Name>): Remove;
  off<Name extends EventName>(name: Name, listener: Listener<Name>): void;
  /** Listens for every event. It makes all of them leave Redis, so prefer `on`. */
  onAny(listener: Listener): Remove;
  /** Like `onAny`, with the JSON as Discord sent it. */
  onRaw(listener: (event: RawEvent) => unknown): Remove;
  /**
   * Wraps the handlers of every module, for each event or interaction that has one.
   *
   * ```ts
   * bot.use((context, next) => (context.type === 'MESSAGE_CREATE' && context.data.author.bot ? undefined : next()));
   * ```
   */
  use(middleware: Middleware): Remove;
  /** Hears of every handler or task that throws or times out, in any module. */
  onError(handler: (failure: Failure) => unknown): Remove;
  /** Hears of failures on one event. Commands and components fail on `INTERACTION_CREATE`. */
  onError<Name extends EventName>(name: Name, handler: (failure: Failure<EventContext<Name>>) => unknown): Remove;

  /**
   * Adds a slash command and keeps Discord in step with it. What the handler returns is the reply.
   *
   * ```ts
   * bot.command(
   *   { name: 'greet', description: 'Say hello', options: { who: { type: 'user', description: 'Whom', required: true } } },
   *   ({ options }) => `Hello, ${options.who.username}!`,
   * );
   * ```
   */
  command<const Given extends Options = NoOptions>(
    definition: CommandDefinition<Given>,
    handler: CommandHandler<Given>,
  ): void;
  /**
   * Adds a slash command that is made of subcommands.
   *
   * ```ts
   * const config = bot.commandGroup({ name: 'config', description: 'Settings' });
   * config.command({ name: 'show', description: 'Show them' }, () => 'All defaults.');
   * ```
   */
  commandGroup(definition: Named & Described & Placement): CommandGroup;
  userCommand(
    definition: MenuDefinition,
    handler: InteractionHandler<MenuContext<APIUserApplicationCommandInteraction, ResolvedUser>>,
  ): void;
  messageCommand(
    definition: MenuDefinition,
    handler: InteractionHandler<MenuContext<APIMessageApplicationCommandInteraction, APIMessage>>,
  ): void;
  /**
   * Handles the buttons whose custom id fits the pattern. The id carries the state, so they work after any restart.
   *
   * ```ts
   * bot.button('count:{n}', ({ params, update }) => update(counter(Number(params.n) + 1)));
   * ```
   */
  button<Pattern extends string>(
    customId: Pattern,
    handler: InteractionHandler<ButtonContext<Pattern>>,
    options?: RouteOptions<ButtonContext<Pattern>>,
  ): void;
  /** Like `button`, for every kind of select menu. */
  select<Pattern extends string>(
    customId: Pattern,
    handler: InteractionHandler<SelectContext<Pattern>>,
    options?: RouteOptions<SelectContext<Pattern>>,
  ): void;
  /** Like `button`, for the forms that `showModal` opens. */
  modal<Pattern extends string>(
    customId: Pattern,
    handler: InteractionHandler<ModalContext<Pattern>>,
    options?: RouteOptions<ModalContext<Pattern>>,
  ): void;

  /** Runs once per interval, on one of the replicas. */
  task(definition: TaskDefinition, handler: (context: TaskContext) => unknown): Task;

  /** The id of this instance. */
  readonly instance: string;
  /** The ids of the running instances of this handler group. */
  instances(): Promise<string[]>;
  /** Offers a function to `call` and `callAll`. Its argument and result travel as JSON. */
  answer<Args>(name: string, handler: (args: Args) => unknown): void;
  /** Calls a function on one instance, at most once. It waits 5 s by default. */
  call(instance: string, name: string, args?: unknown, timeoutMs?: number): Promise<unknown>;
  /** Calls a function on every instance, this one included. One that fails does not hide the others' results. */
  callAll(name: string, args?: unknown, timeoutMs?: number): Promise<CallResult[]>;

  /** Changes settings for all modules. */
  configure(settings: BotSettings): void;
  /** Runs when this version of the module is replaced or unloaded, or the process stops. Close connections here. */
  onUnload(cleanUp: () => unknown): void;
}

export type BotModule = (bot: Bot) => unknown;

/**
 * Gives a module its types. Each file in `BOT_DIR` exports one as its default.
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
