// Turns what a user entered, such as a command's options or a modal's inputs, into the values that a handler receives.

import {
  type APIInteractionDataResolved,
  type APIMessage,
  ApplicationCommandOptionType as OptionType,
} from 'discord-api-types/v10';
import type { ResolvedUser } from '../commands/types.ts';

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

/** Returns the `fields` of a modal's context: the submitted value of each input, by the input's custom id. */
export function modalFields(containers: readonly ReceivedInput[] = []): Record<string, unknown> {
  const inputs = containers.flatMap((container) => container.components ?? container.component ?? []);
  return recordWithoutPrototype(inputs.map(({ custom_id = '', value, values }) => [custom_id, values ?? value]));
}
