import type {
  APIApplicationCommandAutocompleteInteraction,
  APIAttachment,
  APIInteractionDataResolvedChannel,
  APIRole,
  APIUser,
  ChannelType,
  Locale,
  PermissionFlagsBits,
} from 'discord-api-types/v10';
import type { BaseContext } from '../events/types.ts';
import type { ResolvedUser } from '../interactions/chosen.ts';
import type { CommandContext, InteractionHandler, RouteOptions } from '../interactions/types.ts';
import type { Rankers, RequiredPermissions } from './permissions.ts';
import type { Scoped, ScopeOf, Within } from './scope.ts';

export type Localizations = { readonly [Language in `${Locale}`]?: string | null };

export interface Named {
  readonly name: string;
  readonly name_localizations?: Localizations;
}

export interface Described {
  readonly description: string;
  readonly description_localizations?: Localizations;
}

/** One allowed or suggested value of an option. A bare value is also shown as its name. */
export type Choice<Value> = Value | (Named & { readonly value: Value });

export interface AutocompleteContext
  extends BaseContext<'INTERACTION_CREATE', APIApplicationCommandAutocompleteInteraction> {
  readonly user: APIUser;
  /** What the user has typed so far. It is a string even in a number option, and may be empty. */
  readonly value: string;
  /** The options that the user has filled in so far. They are not validated. Users, channels and roles are ids. */
  readonly options: Readonly<Record<string, string | number | boolean | undefined>>;
}

interface OptionOf<Type> extends Described {
  readonly type: Type;
  readonly required?: boolean;
  readonly name_localizations?: Localizations;
}

interface Suggesting<Value> {
  /** The only allowed values, at most 25. The handler receives the option as a union of these values. */
  readonly choices?: readonly Choice<Value>[];
  /** Suggests values while the user types. The first 25 are shown. The user can still send any other value. */
  readonly autocomplete?: (
    context: AutocompleteContext,
  ) => readonly Choice<Value>[] | Promise<readonly Choice<Value>[]>;
}

interface Ranked {
  /** Refuses the use unless the chosen member or role ranks below the `user`, the `bot`, or both. */
  readonly below?: Rankers;
}

export type Option =
  | (OptionOf<'string'> & Suggesting<string> & { readonly min_length?: number; readonly max_length?: number })
  | (OptionOf<'integer' | 'number'> & Suggesting<number> & { readonly min_value?: number; readonly max_value?: number })
  | (OptionOf<'channel'> & { readonly channel_types?: readonly ChannelType[] })
  | (OptionOf<'attachment'> & { readonly file_types?: readonly string[] })
  | (OptionOf<'user' | 'role' | 'mentionable'> & Ranked)
  | OptionOf<'boolean'>;

/** A command's options by name. Required options must come first. */
export type Options = Readonly<Record<string, Option>>;

interface ValueOfType {
  string: string;
  integer: number;
  number: number;
  boolean: boolean;
  user: ResolvedUser;
  channel: APIInteractionDataResolvedChannel;
  role: APIRole;
  mentionable: ResolvedUser | APIRole;
  attachment: APIAttachment;
}

type ValueOfChoice<Given> = Given extends { value: infer Value } ? Value : Given;

type ValueOf<Given extends Option> = Given extends { choices: readonly (infer Choices)[] }
  ? ValueOfChoice<Choices>
  : ValueOfType[Given['type']];

/** The values that a handler receives, inferred from the command's options. */
export type OptionValues<Given extends Options> = {
  readonly [Name in keyof Given]: ValueOf<Given[Name]> | (Given[Name] extends { required: true } ? never : undefined);
};

/** Where a command is available, and who may use it. */
export interface Placement {
  /** Registers the command only in these guilds. Without this field, the command is global. */
  readonly guilds?: readonly string[];
  /**
   * The permissions that a member needs to see the command. A guild's admins can override them. `[]` means admins only.
   */
  readonly default_member_permissions?: readonly (keyof typeof PermissionFlagsBits)[] | bigint | string;
  /** Where a global command can be used. The default is `guild` and `bot_dm`. `['guild']` narrows `data`. */
  readonly contexts?: readonly ('guild' | 'bot_dm' | 'private_channel')[];
  /** Which kinds of app installation offer a global command. The default is `guild`, and `user` if Discord has it. */
  readonly integration_types?: readonly ('guild' | 'user')[];
  readonly nsfw?: boolean;
}

export interface SubcommandDefinition<Given extends Options = Options> extends Named, Described, RouteOptions {
  // With `& Options`, TypeScript can infer the argument type of an inline `autocomplete` function. With only the
  // default for `Given`, it cannot.
  readonly options?: Given & Options;
}

export interface CommandDefinition<Given extends Options = Options> extends SubcommandDefinition<Given>, Placement {}

/** A command in the right-click menu of a user or a message. Its name may have capitals and spaces. */
export interface MenuDefinition extends Named, Placement, RouteOptions {}

export interface UserMenuDefinition extends MenuDefinition, Ranked {}

export interface GroupDefinition extends Named, Described, RequiredPermissions {}

export type NoOptions = Record<never, never>;

export type CommandHandler<Given extends Options, Scope> = InteractionHandler<
  Scoped<CommandContext<OptionValues<Given>>, Scope>
>;

export interface SubcommandGroup<Parent = unknown> {
  /** Adds a subcommand. */
  command<const Given extends Options = NoOptions, Scope = unknown>(
    definition: SubcommandDefinition<Given> & ScopeOf<Scope>,
    handler: CommandHandler<Given, Within<Parent, Scope>>,
  ): void;
}

export interface CommandGroup<Parent = unknown> extends SubcommandGroup<Parent> {
  /** Adds a subcommand group, such as `log` in `/config log set`. */
  commandGroup<Scope = unknown>(definition: GroupDefinition & ScopeOf<Scope>): SubcommandGroup<Within<Parent, Scope>>;
}
