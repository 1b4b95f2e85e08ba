import {
  type APIInteractionDataResolved,
  type APIMessage,
  ApplicationCommandOptionType as OptionType,
} from 'discord-api-types/v10';
import type { ResolvedUser } from '../commands/types.ts';

export interface GivenOption {
  readonly name: string;
  readonly type: OptionType;
  readonly value?: string | number | boolean;
  readonly options?: readonly GivenOption[];
  readonly focused?: boolean;
}

export type Resolved = APIInteractionDataResolved & { readonly messages?: Record<string, APIMessage> };

export interface GivenInput {
  readonly custom_id?: string;
  readonly value?: unknown;
  readonly values?: unknown;
  readonly component?: GivenInput;
  readonly components?: readonly GivenInput[];
}

/** Follows subcommands down to the full name, such as `config log set`, and the options given to it. */
export function descend(name: string, options: readonly GivenOption[] = []): [string, readonly GivenOption[]] {
  const [first] = options;
  const isNested = first?.type === OptionType.Subcommand || first?.type === OptionType.SubcommandGroup;
  return isNested ? descend(`${name} ${first.name}`, first.options) : [name, options];
}

export function resolveUser(id: string, resolved: Resolved | undefined): ResolvedUser | undefined {
  const user = resolved?.users?.[id];
  return user && { ...user, member: resolved?.members?.[id] };
}

function resolveOption({ type, value }: GivenOption, resolved: Resolved | undefined): unknown {
  const id = String(value);
  if (type === OptionType.User) return resolveUser(id, resolved);
  if (type === OptionType.Channel) return resolved?.channels?.[id];
  if (type === OptionType.Role) return resolved?.roles?.[id];
  if (type === OptionType.Mentionable) return resolveUser(id, resolved) ?? resolved?.roles?.[id];
  return type === OptionType.Attachment ? resolved?.attachments?.[id] : value;
}

/** An option or input may be called `constructor`, and must then be undefined when it was left out. */
export function recordOf(entries: readonly (readonly [string, unknown])[]): Record<string, unknown> {
  return Object.setPrototypeOf(Object.fromEntries(entries), null);
}

export function optionValues(options: readonly GivenOption[], resolved: Resolved | undefined): Record<string, unknown> {
  return recordOf(options.map((option) => [option.name, resolveOption(option, resolved)]));
}

/** An input sits in a label's `component`, or in an action row's `components`. */
export function modalFields(rows: readonly GivenInput[] = []): Record<string, unknown> {
  const inputs = rows.flatMap((row) => row.components ?? row.component ?? []);
  return recordOf(inputs.map(({ custom_id = '', value, values }) => [custom_id, values ?? value]));
}
