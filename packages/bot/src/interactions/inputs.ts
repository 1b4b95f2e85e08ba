// Turns what a user entered, such as a command's options or a modal's inputs, into the values that a handler receives.

import {
  type APIInteractionDataResolved,
  type APIMessage,
  ApplicationCommandOptionType as OptionType,
} from 'discord-api-types/v10';
import type { Chosen, ResolvedUser } from './chosen.ts';
import type { ModalContext, SelectContext } from './types.ts';

/** A command option, as it appears in an interaction's payload. */
export interface ReceivedOption {
  readonly name: string;
  readonly type: OptionType;
  readonly value?: string | number | boolean;
  readonly options?: readonly ReceivedOption[];
  readonly focused?: boolean;
}

/** The users, channels and other objects that Discord sends for the ids in an interaction. */
export type Resolved = APIInteractionDataResolved & { readonly messages?: Record<string, APIMessage> };

/** A component of a submitted modal: an input, or a container of inputs. */
export interface ReceivedInput {
  readonly custom_id?: string;
  readonly value?: unknown;
  readonly values?: unknown;
  /** Set in a Label, which is Discord's container for one input and its title. */
  readonly component?: ReceivedInput;
  /** Set in an Action Row, which is Discord's container for a list of inputs. */
  readonly components?: readonly ReceivedInput[];
}

/** What the user chose in a select menu, as it appears in an interaction's payload. */
export interface ReceivedSelection {
  readonly values?: readonly string[];
  readonly resolved?: Resolved;
}

/** Follows nested subcommands. Returns the full command path, such as `config log set`, and its options. */
export function resolveSubcommand(
  name: string,
  options: readonly ReceivedOption[] = [],
): [path: string, options: readonly ReceivedOption[]] {
  const [first] = options;
  const isNested = first?.type === OptionType.Subcommand || first?.type === OptionType.SubcommandGroup;
  return isNested ? resolveSubcommand(`${name} ${first.name}`, first.options) : [name, options];
}

export function resolveUser(id: string, resolved: Resolved | undefined): ResolvedUser | undefined {
  const user = resolved?.users?.[id];
  return user && { ...user, member: resolved?.members?.[id] };
}

function resolveOption({ type, value }: ReceivedOption, resolved: Resolved | undefined): unknown {
  const id = String(value);
  if (type === OptionType.User) return resolveUser(id, resolved);
  if (type === OptionType.Channel) return resolved?.channels?.[id];
  if (type === OptionType.Role) return resolved?.roles?.[id];
  if (type === OptionType.Mentionable) return resolveUser(id, resolved) ?? resolved?.roles?.[id];
  return type === OptionType.Attachment ? resolved?.attachments?.[id] : value;
}

/**
 * Like `Object.fromEntries`, but the result inherits no properties. An ordinary object inherits `constructor`, for
 * example. If an option had that name and the user left it out, the handler would get a function instead of undefined.
 */
export function recordWithoutPrototype(entries: readonly (readonly [string, unknown])[]): Record<string, unknown> {
  return Object.setPrototypeOf(Object.fromEntries(entries), null);
}

/** Returns the `options` of a command's context, with ids replaced by the objects that they name. */
export function optionValues(
  options: readonly ReceivedOption[],
  resolved: Resolved | undefined,
): Record<string, unknown> {
  return recordWithoutPrototype(options.map((option) => [option.name, resolveOption(option, resolved)]));
}

function resolveChosen(ids: readonly string[], resolved: Resolved | undefined): Chosen {
  const pick = <Item>(byId: Readonly<Record<string, Item>> = {}): Item[] =>
    ids.flatMap((id) => (Object.hasOwn(byId, id) ? [byId[id] as Item] : []));
  return {
    users: pick(resolved?.users).map((user) => ({ ...user, member: resolved?.members?.[user.id] })),
    roles: pick(resolved?.roles),
    channels: pick(resolved?.channels),
    attachments: pick(resolved?.attachments),
  };
}

/** Returns the `values` and `chosen` of a select's context. */
export function selectionOf({ values = [], resolved }: ReceivedSelection): Pick<SelectContext, 'values' | 'chosen'> {
  return { values, chosen: resolveChosen(values, resolved) };
}

/** Returns the `fields`, `textIn` and `chosenIn` of a modal's context. */
export function submissionOf(
  containers: readonly ReceivedInput[] = [],
  resolved?: Resolved,
): Pick<ModalContext, 'fields' | 'textIn' | 'chosenIn'> {
  const inputs = containers.flatMap((container) => container.components ?? container.component ?? []);
  const fields = recordWithoutPrototype(
    inputs.map(({ custom_id = '', value, values }) => [custom_id, values ?? value]),
  );
  function valueIn(customId: string): unknown {
    if (customId in fields) return fields[customId];
    throw new TypeError(`The modal has no input "${customId}". Its inputs are: ${Object.keys(fields).join(', ')}.`);
  }
  return {
    fields: fields as ModalContext['fields'],
    textIn(customId) {
      const text = valueIn(customId) ?? '';
      if (typeof text !== 'string')
        throw new TypeError(`The input "${customId}" holds no text. Use fields or chosenIn.`);
      return text;
    },
    chosenIn(customId) {
      const ids = valueIn(customId);
      return resolveChosen(Array.isArray(ids) ? ids : [], resolved);
    },
  };
}
