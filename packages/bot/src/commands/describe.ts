import {
  ApplicationCommandOptionType,
  ApplicationCommandType,
  ApplicationIntegrationType,
  InteractionContextType,
  PermissionFlagsBits,
} from 'discord-api-types/v10';
import type { Choice, Described, Localizations, Named, Option, Options, Placement } from './types.ts';

/** A command, a group or a subcommand as its module declared it. Groups have `children`. */
export interface CommandNode {
  readonly definition: Named & Partial<Described> & Placement & { readonly options?: Options };
  readonly children?: CommandNode[];
}

export interface DeclaredCommand extends CommandNode {
  readonly module: string;
  readonly type: ApplicationCommandType;
}

/** A command, option or choice in Discord's own form. */
export interface Wire {
  readonly name: string;
  readonly type?: number;
  readonly description?: string | undefined;
  readonly name_localizations?: Localizations | null | undefined;
  readonly description_localizations?: Localizations | null | undefined;
  readonly options?: readonly Wire[];
  readonly choices?: readonly Wire[] | undefined;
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

export function toChoice(choice: Choice<string | number>): Wire {
  return typeof choice === 'object' ? { ...choice } : { name: String(choice), value: choice };
}

function describeOption(name: string, option: Option): Wire {
  const { choices, autocomplete } = option as Extract<Option, { type: 'string' }>;
  return {
    ...option,
    name,
    type: OPTION_TYPES[option.type],
    choices: choices?.map(toChoice),
    autocomplete: autocomplete && true,
  };
}

function describeNode({ definition, children }: CommandNode, type: number): Wire {
  const { name, name_localizations, description, description_localizations, options = {} } = definition;
  const { Subcommand, SubcommandGroup } = ApplicationCommandOptionType;
  const inner =
    children?.map((child) => describeNode(child, child.children ? SubcommandGroup : Subcommand)) ??
    Object.entries(options).map(([optionName, option]) => describeOption(optionName, option));
  const node = { type, name, name_localizations, description, description_localizations };
  return inner.length > 0 ? { ...node, options: inner } : node;
}

function permissionBits(permissions: Placement['default_member_permissions']): string | null {
  if (permissions === undefined) return null;
  if (typeof permissions !== 'object') return String(BigInt(permissions));
  return String(permissions.reduce((bits, name) => bits | PermissionFlagsBits[name], 0n));
}

/** A global command always names its contexts and installs, since Discord's defaults for them vary. */
export function describeCommand(command: DeclaredCommand): Wire {
  const { guilds, nsfw, default_member_permissions, integration_types = ['guild'] } = command.definition;
  const everywhere = integration_types.includes('user') ? ['private_channel'] : [];
  const { contexts = ['guild', 'bot_dm', ...everywhere] } = command.definition;
  const global = {
    contexts: contexts.map((name) => CONTEXTS[name]),
    integration_types: integration_types.map((name) => INTEGRATION_TYPES[name]),
  };
  return {
    ...describeNode(command, command.type),
    default_member_permissions: permissionBits(default_member_permissions),
    nsfw,
    ...(guilds ? {} : global),
  };
}

/** How people know it: `/ping`, or `user command "Report"`. */
export function commandLabel(type: number | undefined, name: string): string {
  if (type === ApplicationCommandType.ChatInput) return `/${name}`;
  const kind = { 2: 'user', 3: 'message' }[type ?? 0] ?? 'entry point';
  return `${kind} command "${name}"`;
}
