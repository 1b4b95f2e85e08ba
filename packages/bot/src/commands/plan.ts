import { isDeepStrictEqual } from 'node:util';
import { commandLabel, type Wire } from './describe.ts';

export interface CommandChange {
  /** `keep` is a command of another group, and `stray` is one that no group is known to have registered. */
  readonly action: 'create' | 'update' | 'delete' | 'unchanged' | 'keep' | 'stray';
  readonly label: string;
  /** The fields that differ, or the group that it is kept for. */
  readonly detail?: string;
  /** Another group that has registered the same command. */
  readonly rival?: string;
}

export interface CommandPlan {
  readonly changes: readonly CommandChange[];
  /** The scope's whole new list. Undefined when Discord has it already. */
  readonly list: readonly Wire[] | undefined;
}

export interface PlanInput {
  readonly wanted: readonly Wire[];
  readonly registered: readonly Wire[];
  readonly group: string;
  /** The group that registered each command, by `commandKey`. */
  readonly owners: ReadonlyMap<string, string>;
  /** Deletes strays too. */
  readonly prune: boolean;
}

const ENTRY_POINT = 4;
const SETS = ['contexts', 'integration_types', 'channel_types', 'file_types'];
const PLAIN = [
  ...['type', 'name', 'description', 'value', 'default_member_permissions', 'nsfw', 'required', 'autocomplete'],
  ...['min_value', 'max_value', 'min_length', 'max_length'],
];

export const commandKey = ({ type, name }: Wire): string => `${type} ${name}`;

/** Only what we set, without the ways in which Discord spells "nothing". */
function comparable(wire: Wire, ignored: readonly string[] = []): Record<string, unknown> {
  const translations = (field: 'name' | 'description'): [string, unknown] => {
    const texts = Object.entries(wire[`${field}_localizations`] ?? {});
    return [`${field}_localizations`, texts.filter(([, text]) => text && text !== wire[field]).sort()];
  };
  const fields: [string, unknown][] = [
    ...PLAIN.map((field): [string, unknown] => [field, wire[field]]),
    ...SETS.map((field): [string, unknown] => {
      const items = (wire[field] ?? []) as unknown[];
      return [field, [...new Set(items.map((item) => String(item).toLowerCase()))].sort()];
    }),
    translations('name'),
    translations('description'),
    ['options', wire.options?.map((option) => comparable(option))],
    ['choices', wire.choices?.map((choice) => comparable(choice))],
  ];
  const isSet = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : Boolean(value) || value === 0);
  return Object.fromEntries(fields.filter(([field, value]) => isSet(value) && !ignored.includes(field)));
}

function differingFields(wanted: Wire, registered: Wire): string[] {
  const ignored = wanted.contexts ? [] : ['contexts', 'integration_types'];
  const [ours, theirs] = [comparable(wanted, ignored), comparable(registered, ignored)];
  return Object.keys({ ...ours, ...theirs }).filter((field) => !isDeepStrictEqual(ours[field], theirs[field]));
}

/** What must change in one scope, global or a guild, for it to hold this group's commands beside everyone else's. */
export function planCommands({ wanted, registered, group, owners, prune }: PlanInput): CommandPlan {
  const others = new Map(registered.map((command) => [commandKey(command), command]));
  const list = [...wanted];
  const changes = wanted.map((command): CommandChange => {
    const label = commandLabel(command.type, command.name);
    const existing = others.get(commandKey(command));
    if (!existing) return { action: 'create', label };
    others.delete(commandKey(command));
    const fields = differingFields(command, existing);
    const owner = owners.get(commandKey(command)) ?? group;
    const change = { label, ...(owner !== group && { rival: owner }) };
    return fields.length > 0
      ? { ...change, action: 'update', detail: fields.join(', ') }
      : { ...change, action: 'unchanged' };
  });
  for (const [key, command] of others) {
    const label = commandLabel(command.type, command.name);
    const owner = command.type === ENTRY_POINT ? 'Activities' : owners.get(key);
    if (owner === group || (owner === undefined && prune)) changes.push({ action: 'delete', label });
    else {
      changes.push(owner === undefined ? { action: 'stray', label } : { action: 'keep', label, detail: owner });
      list.push(command);
    }
  }
  const differs = changes.some(({ action }) => action === 'create' || action === 'update' || action === 'delete');
  return { changes, list: differs ? list : undefined };
}
