import { isDeepStrictEqual } from 'node:util';
import { ApplicationCommandType, ApplicationIntegrationType, InteractionContextType } from 'discord-api-types/v10';
import { type CommandJson, commandLabel, DEFAULTED_FIELDS } from './command-json.ts';

/** What happens to one command during a sync, which makes Discord's list of commands match the modules. */
export interface CommandChange {
  /**
   * `keep` means that another handler group registered the command. `stray` means that no group is known to have
   * registered it. Both kinds stay on Discord.
   */
  readonly action: 'create' | 'update' | 'delete' | 'unchanged' | 'keep' | 'stray';
  readonly label: string;
  /** For `update`, the fields that differ. For `keep`, the group that owns the command. */
  readonly detail?: string;
  /** Another group that has registered the same command. */
  readonly otherOwner?: string;
}

export interface CommandPlan {
  readonly changes: readonly CommandChange[];
  /** The complete list of commands to send to Discord. It is undefined if nothing needs to change. */
  readonly list: readonly CommandJson[] | undefined;
}

export interface PlanInput {
  /** The commands that this group's modules define. */
  readonly wanted: readonly CommandJson[];
  /** The commands that Discord has. */
  readonly registered: readonly CommandJson[];
  readonly group: string;
  /** The group that registered each command, by `commandKey`. */
  readonly owners: ReadonlyMap<string, string>;
  /** Whether to also delete the commands that no group is known to have registered. */
  readonly prune: boolean;
}

const UNORDERED_LIST_FIELDS = ['contexts', 'integration_types', 'channel_types', 'file_types'];
const SCALAR_FIELDS = [
  ...['type', 'name', 'description', 'value', 'default_member_permissions', 'nsfw', 'required', 'autocomplete'],
  ...['min_value', 'max_value', 'min_length', 'max_length'],
];

/** Identifies a command within the global list or one guild's list. Stored in the `command-owners` hash. */
export const commandKey = ({ type, name }: CommandJson): string => `${type} ${name}`;

/**
 * Prepares a command for comparison. It keeps only the fields that Shardyard sets, and drops empty values, because
 * Discord may return an unset field as null, false or an empty list.
 */
function normalize(json: CommandJson, ignored: readonly string[] = []): Record<string, unknown> {
  const translations = (field: 'name' | 'description'): [string, unknown] => {
    const texts = Object.entries(json[`${field}_localizations`] ?? {});
    return [`${field}_localizations`, texts.filter(([, text]) => text && text !== json[field]).sort()];
  };
  const fields: [string, unknown][] = [
    ...SCALAR_FIELDS.map((field): [string, unknown] => [field, json[field]]),
    ...UNORDERED_LIST_FIELDS.map((field): [string, unknown] => {
      const items = (json[field] ?? []) as unknown[];
      return [field, [...new Set(items.map((item) => String(item).toLowerCase()))].sort()];
    }),
    translations('name'),
    translations('description'),
    ['options', json.options?.map((option) => normalize(option))],
    ['choices', json.choices?.map((choice) => normalize(choice))],
  ];
  const isSet = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : Boolean(value) || value === 0);
  return Object.fromEntries(fields.filter(([field, value]) => isSet(value) && !ignored.includes(field)));
}

function differingFields(wanted: CommandJson, registered: CommandJson): string[] {
  // A guild command does not set these two fields, so the values that Discord returns for them are ignored.
  const ignored = wanted.contexts ? [] : ['contexts', 'integration_types'];
  const [ours, theirs] = [normalize(wanted, ignored), normalize(registered, ignored)];
  return Object.keys({ ...ours, ...theirs }).filter((field) => !isDeepStrictEqual(ours[field], theirs[field]));
}

/**
 * A default must not take a command away from the users who have installed the app. So if Discord offers the command to
 * them, it goes on doing so until the module sets `integration_types`.
 */
function keepUserInstalls(wanted: CommandJson, registered: CommandJson | undefined): CommandJson {
  const { GuildInstall, UserInstall } = ApplicationIntegrationType;
  const { PrivateChannel } = InteractionContextType;
  const defaulted = wanted[DEFAULTED_FIELDS];
  const { integration_types, contexts } = (registered ?? {}) as Record<string, number[] | null | undefined>;
  if (!defaulted?.integration_types || !integration_types?.includes(UserInstall)) return wanted;
  const keepsPrivateChannels = defaulted.contexts && (contexts?.includes(PrivateChannel) ?? true);
  return {
    ...wanted,
    integration_types: [GuildInstall, UserInstall],
    contexts: keepsPrivateChannels ? [...(wanted.contexts as number[]), PrivateChannel] : wanted.contexts,
  };
}

/**
 * Works out what must change in one scope (global, or one guild) so that Discord has this group's commands. Discord
 * replaces a scope's whole list at once, so the new list also repeats the commands of other groups:
 * https://discord.com/developers/docs/interactions/application-commands#bulk-overwrite-global-application-commands
 */
export function planCommands({ wanted, registered, group, owners, prune }: PlanInput): CommandPlan {
  const unmatched = new Map(registered.map((command) => [commandKey(command), command]));
  const list = wanted.map((command) => keepUserInstalls(command, unmatched.get(commandKey(command))));
  const changes = list.map((command): CommandChange => {
    const label = commandLabel(command.type, command.name);
    const existing = unmatched.get(commandKey(command));
    if (!existing) return { action: 'create', label };
    unmatched.delete(commandKey(command));
    const fields = differingFields(command, existing);
    const owner = owners.get(commandKey(command)) ?? group;
    const change = { label, ...(owner !== group && { otherOwner: owner }) };
    return fields.length > 0
      ? { ...change, action: 'update', detail: fields.join(', ') }
      : { ...change, action: 'unchanged' };
  });
  for (const [key, command] of unmatched) {
    const label = commandLabel(command.type, command.name);
    // An entry point command launches an Activity. No module can define one, so it is always kept.
    const owner = command.type === ApplicationCommandType.PrimaryEntryPoint ? 'Activities' : owners.get(key);
    if (owner === group || (owner === undefined && prune)) changes.push({ action: 'delete', label });
    else {
      changes.push(owner === undefined ? { action: 'stray', label } : { action: 'keep', label, detail: owner });
      list.push(command);
    }
  }
  const needsWrite = changes.some(({ action }) => action === 'create' || action === 'update' || action === 'delete');
  return { changes, list: needsWrite ? list : undefined };
}
