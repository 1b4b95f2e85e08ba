import type {
  APIMessage,
  APIMessageApplicationCommandInteraction,
  APIUserApplicationCommandInteraction,
} from 'discord-api-types/v10';
import type { ResolvedUser } from '../interactions/chosen.ts';
import type {
  ButtonContext,
  ComponentOptions,
  InteractionHandler,
  MenuContext,
  ModalContext,
  SelectContext,
} from '../interactions/types.ts';
import type { Scoped, ScopeOf } from './scope.ts';
import type {
  CommandDefinition,
  CommandGroup,
  CommandHandler,
  GroupDefinition,
  MenuDefinition,
  NoOptions,
  Options,
  Placement,
  UserMenuDefinition,
} from './types.ts';

/** The methods of `bot` that add commands, and handlers for components. */
export interface RouteMethods {
  /**
   * Adds a slash command and registers it with Discord. The handler's return value is sent as the reply.
   *
   * ```ts
   * bot.command(
   *   { name: 'greet', description: 'Say hello', options: { who: { type: 'user', description: 'Whom', required: true } } },
   *   ({ options }) => `Hello, ${options.who.username}!`,
   * );
   * ```
   */
  command<const Given extends Options = NoOptions, Scope = unknown>(
    definition: CommandDefinition<Given> & ScopeOf<Scope>,
    handler: CommandHandler<Given, Scope>,
  ): void;
  /**
   * Adds a slash command that is made of subcommands.
   *
   * ```ts
   * const config = bot.commandGroup({ name: 'config', description: 'Settings' });
   * config.command({ name: 'show', description: 'Show them' }, () => 'All defaults.');
   * ```
   */
  commandGroup<Scope = unknown>(definition: GroupDefinition & Placement & ScopeOf<Scope>): CommandGroup<Scope>;
  /** Adds a command to the right-click menu of users. */
  userCommand<Scope = unknown>(
    definition: UserMenuDefinition & ScopeOf<Scope>,
    handler: InteractionHandler<Scoped<MenuContext<APIUserApplicationCommandInteraction, ResolvedUser>, Scope>>,
  ): void;
  /** Adds a command to the right-click menu of messages. */
  messageCommand<Scope = unknown>(
    definition: MenuDefinition & ScopeOf<Scope>,
    handler: InteractionHandler<Scoped<MenuContext<APIMessageApplicationCommandInteraction, APIMessage>, Scope>>,
  ): void;
  /**
   * Handles the buttons whose custom id matches the pattern. Keep the state in the id, and the buttons still work after
   * a restart.
   *
   * ```ts
   * bot.button('count:{n}', ({ params, update }) => update(counter(Number(params.n) + 1)));
   * ```
   */
  button<Pattern extends string, Scope = unknown>(
    customId: Pattern,
    handler: InteractionHandler<Scoped<ButtonContext<Pattern>, Scope>>,
    options?: ComponentOptions<ButtonContext<Pattern>> & ScopeOf<Scope>,
  ): void;
  /** Like `button`, for every kind of select menu. */
  select<Pattern extends string, Scope = unknown>(
    customId: Pattern,
    handler: InteractionHandler<Scoped<SelectContext<Pattern>, Scope>>,
    options?: ComponentOptions<SelectContext<Pattern>> & ScopeOf<Scope>,
  ): void;
  /** Like `button`, for the forms that `showModal` opens. */
  modal<Pattern extends string, Scope = unknown>(
    customId: Pattern,
    handler: InteractionHandler<Scoped<ModalContext<Pattern>, Scope>>,
    options?: ComponentOptions<ModalContext<Pattern>> & ScopeOf<Scope>,
  ): void;
}
