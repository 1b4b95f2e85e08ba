import {
  ApplicationCommandOptionType,
  ApplicationCommandType,
  ApplicationIntegrationType,
  InteractionContextType,
  PermissionFlagsBits,
} from 'discord-api-types/v10';
import type { RequiredPermissions } from './permissions.ts';
import type { Choice, Described, Localizations, Named, Option, Options, Placement } from './types.ts';

/** A command, subcommand group or subcommand, as its module declared it. A node with subcommands has `children`. */
export interface CommandNode {
  readonly definition: Named & Partial<Described> & Placement & RequiredPermissions & { readonly options?: Options };
  readonly children?: CommandNode[];
}

/** A top-level command, as its module declared it. */
export interface DeclaredCommand extends CommandNode {
  readonly module: string;
  readonly type: ApplicationCommandType;
}

/** Lists the fields of a command that hold a default, and not the module's choice. JSON leaves out a symbol key. */
export const DEFAULTED_FIELDS: unique symbol = Symbol('defaulted fields');

/**
 * A command, option or choice in the JSON form of Discord's API:
 * https://discord.com/developers/docs/interactions/application-commands#application-command-object
 */
export interface CommandJson {
  readonly name: string;
  readonly type?: number;
  readonly description?: string | undefined;
  readonly name_localizations?: Localizations | null | undefined;
  readonly description_localizations?: Localizations | null | undefined;
  readonly options?: readonly CommandJson[];
  readonly choices?: readonly CommandJson[] | undefined;
  readonly [DEFAULTED_FIELDS]?: { readonly contexts: boolean; readonly integration_types: boolean };
  readonly [field: string]: unknown;
}

export const OPTION_TYPES: Readonly<Record<Option['type'], ApplicationCommandOptionType>> = {
  string: ApplicationCommandOptionType.String,
  integer: ApplicationCommandOptionType.Integer,
  boolean: ApplicationCommandOptionType.Boolean,
  user: ApplicationCommandOptionType.User,
  channel: ApplicationCommandOptionType.Channel,
  role: ApplicationCommandOptionType.Role,
  mentionable: ApplicationCommandOptionType.Mentionable,
  number: ApplicationCommandOptionType.Number,
  attachment: ApplicationCommandOptionType.Attachment,
};

export const CONTEXTS: Readonly<Record<string, InteractionContextType>> = {
  guild: InteractionContextType.Guild,
  bot_dm: InteractionContextType.BotDM,
  private_channel: InteractionContextType.PrivateChannel,
};

export const INTEGRATION_TYPES: Readonly<Record<string, ApplicationIntegrationType>> = {
  guild: ApplicationIntegrationType.GuildInstall,
  user: ApplicationIntegrationType.UserInstall,
};

/** Converts a choice to Discord's form. A bare value is also used as the choice's name. */
export function toChoice(choice: Choice<string | number>): CommandJson {
  return typeof choice === 'object' ? { ...choice } : { name: String(choice), value: choice };
}

function optionToJson(name: string, option: Option): CommandJson {
  const { choices, autocomplete } = option as Extract<Option, { type: 'string' }>;
  return {
    ...option,
    below: undefined,
    name,
    type: OPTION_TYPES[option.type],
    choices: choices?.map(toChoice),
    // The module gives a function, but Discord only needs to know that there is one.
    autocomplete: autocomplete && true,
  };
}

function nodeToJson({ definition, children }: CommandNode, type: number): CommandJson {
  const { name, name_localizations, description, description_localizations, options = {} } = definition;
  const { Subcommand, SubcommandGroup } = ApplicationCommandOptionType;
  const nested =
    children?.map((child) => nodeToJson(child, child.children ? SubcommandGroup : Subcommand)) ??
    Object.entries(options).map(([optionName, option]) => optionToJson(optionName, option));
  const node = { type, name, name_localizations, description, description_localizations };
  return nested.length > 0 ? { ...node, options: nested } : node;
}

function permissionBits(permissions: Placement['default_member_permissions']): string | null {
  if (permissions === undefined) return null;
  if (typeof permissions !== 'object') return String(BigInt(permissions));
  return String(permissions.reduce((bits, name) => bits | PermissionFlagsBits[name], 0n));
}

/**
 * Converts a declared command to the form that Discord registers. A global command always lists its `contexts` and
 * `integration_types`, because Discord's defaults for them vary.
 */
export function toCommandJson(command: DeclaredCommand): CommandJson {
  const { definition } = command;
  const { guilds, nsfw, default_member_permissions, integration_types = ['guild'] } = definition;
  const userInstallContexts = integration_types.includes('user') ? ['private_channel'] : [];
  const chosenContexts = definition.contexts ?? (definition.userPermissions && ['guild']);
  const contexts = chosenContexts ?? ['guild', 'bot_dm', ...userInstallContexts];
  const globalFields = {
    contexts: contexts.map((name) => CONTEXTS[name]),
    integration_types: integration_types.map((name) => INTEGRATION_TYPES[name]),
    [DEFAULTED_FIELDS]: { contexts: !chosenContexts, integration_types: !definition.integration_types },
  };
  return {
    ...nodeToJson(command, command.type),
    default_member_permissions: permissionBits(default_member_permissions),
    nsfw,
    ...(guilds ? {} : globalFields),
  };
}

/** The name of a command in logs and messages, such as `/ping` or `user command "Report"`. */
export function commandLabel(type: number | undefined, name: string): string {
  if (type === ApplicationCommandType.ChatInput) return `/${name}`;
  if (type === ApplicationCommandType.User) return `user command "${name}"`;
  if (type === ApplicationCommandType.Message) return `message command "${name}"`;
  return `entry point command "${name}"`;
}
