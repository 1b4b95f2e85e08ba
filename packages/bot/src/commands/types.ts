import type {
  APIApplicationCommandAutocompleteInteraction,
  APIAttachment,
  APIInteractionDataResolvedChannel,
  APIInteractionDataResolvedGuildMember,
  APIRole,
  APIUser,
  ChannelType,
  Locale,
  PermissionFlagsBits,
} from 'discord-api-types/v10';
import type { BaseContext } from '../events/types.ts';
import type { CommandContext, InteractionHandler, RouteOptions } from '../interactions/types.ts';

export type Localizations = { readonly [Language in `${Locale}`]?: string | null };

export interface Named {
  readonly name: string;
  readonly name_localizations?: Localizations;
}

export interface Described {
  readonly description: string;
  readonly description_localizations?: Localizations;
}

/** A bare value is its own label. */
export type Choice<Value> = Value | (Named & { readonly value: Value });

export interface AutocompleteContext
  extends BaseContext<'INTERACTION_CREATE', APIApplicationCommandAutocompleteInteraction> {
  readonly user: APIUser;
  /** What has been typed so far. It is text even in a number option, and may be empty. */
  readonly value: string;
  /** The options filled in so far, unchecked. Users, channels and roles are ids. */
  readonly options: Readonly<Record<string, string | number | boolean | undefined>>;
}

interface OptionOf<Type> extends Described {
  readonly type: Type;
  readonly required?: boolean;
  readonly name_localizations?: Localizations;
}

interface Suggesting<Value> {
  /** The only values allowed, 25 at most. The handler's type is their union. */
  readonly choices?: readonly Choice<Value>[];
  /** Suggests values while the person types. The first 25 are shown, and the person may still send any other. */
  readonly autocomplete?: (
    context: AutocompleteContext,
  ) => readonly Choice<Value>[] | Promise<readonly Choice<Value>[]>;
}

export type Option =
  | (OptionOf<'string'> & Suggesting<string> & { readonly min_length?: number; readonly max_length?: number })
  | (OptionOf<'integer' | 'number'> & Suggesting<number> & { readonly min_value?: number; readonly max_value?: number })
  | (OptionOf<'channel'> & { readonly channel_types?: readonly ChannelType[] })
  | (OptionOf<'attachment'> & { readonly file_types?: readonly string[] })
  | OptionOf<'boolean' | 'user' | 'role' | 'mentionable'>;

/** By name, with the required ones first. */
export type Options = Readonly<Record<string, Option>>;

/** `member` is there if the user is in the guild. */
export type ResolvedUser = APIUser & { readonly member: APIInteractionDataResolvedGuildMember | undefined };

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

export type OptionValues<Given extends Options> = {
  readonly [Name in keyof Given]: ValueOf<Given[Name]> | (Given[Name] extends { required: true } ? never : undefined);
};

/** Where a command exists, and for whom. */
export interface Placement {
  /** Registers it in these guilds only. Without this it is global. */
  readonly guilds?: readonly string[];
  /** What a member needs to see it, until the guild's admins say otherwise. `[]` means admins only. */
  readonly default_member_permissions?: readonly (keyof typeof PermissionFlagsBits)[] | bigint | string;
  /** Where a global command can be used. `guild` and `bot_dm` by default. */
  readonly contexts?: readonly ('guild' | 'bot_dm' | 'private_channel')[];
  /** Which installs of the app have a global command. `guild` by default. */
  readonly integration_types?: readonly ('guild' | 'user')[];
  readonly nsfw?: boolean;
}

export interface SubcommandDefinition<Given extends Options = Options> extends Named, Described, RouteOptions {
  // `Options` gives an inline `autocomplete` its context's type, which the default for `Given` would not.
  readonly options?: Given & Options;
}

export interface CommandDefinition<Given extends Options = Options> extends SubcommandDefinition<Given>, Placement {}

/** A command in the right-click menu of a user or a message. Its name may have capitals and spaces. */
export interface MenuDefinition extends Named, Placement, RouteOptions {}

export type NoOptions = Record<never, never>;

export type CommandHandler<Given extends Options> = InteractionHandler<CommandContext<OptionValues<Given>>>;

export interface SubcommandGroup {
  /** Adds a subcommand. */
  command<const Given extends Options = NoOptions>(
    definition: SubcommandDefinition<Given>,
    handler: CommandHandler<Given>,
  ): void;
}

export interface CommandGroup extends SubcommandGroup {
  /** Adds the middle word of `/config log set`. */
  commandGroup(definition: Named & Described): SubcommandGroup;
}
