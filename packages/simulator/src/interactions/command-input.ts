// Turns what a person types for a slash command into interaction options. Like Discord's client, it refuses bad input,
// so the bot never receives it.
import { ApplicationCommandOptionType as OptionType } from 'discord-api-types/v10';
import type { Json } from '../core.ts';
import type { Upload } from '../records/attachments.ts';
import { type Command, type CommandOption, isSubcommandOrGroup } from './command-rules.ts';
import type { Resolvable, Resolver } from './resolver.ts';

/** Option values by option name. Give a user, channel or role as its id, and an attachment as a file or its name. */
export type OptionValues = Readonly<Record<string, string | number | boolean | Upload>>;

const RESOLVED_AS: Record<number, Resolvable> = {
  [OptionType.User]: 'user',
  [OptionType.Channel]: 'channel',
  [OptionType.Role]: 'role',
  [OptionType.Mentionable]: 'mentionable',
  [OptionType.Attachment]: 'attachment',
};

/** A mention of a user, role or channel, such as `<@123>`. The group captures the id. */
const MENTION = /^<(?:@[!&]?|#)(\d+)>$/;
const TRUE_OR_FALSE = /^(true|false)$/i;

function parseOptionValue(option: CommandOption, given: OptionValues[string], resolver: Resolver): unknown {
  const throwInvalid = (need: string): never => {
    throw new Error(`The option "${option.name}" needs ${need}.`);
  };
  if (typeof given === 'object') {
    return option.type === OptionType.Attachment
      ? resolver.add('attachment', given)
      : throwInvalid('a value, and not a file');
  }
  const typedText = String(option.choices?.find(({ name }) => name === given)?.value ?? given);
  const kind = RESOLVED_AS[option.type];
  if (kind) return resolver.add(kind, typedText.replace(MENTION, '$1'));
  if (option.type === OptionType.Boolean) {
    return TRUE_OR_FALSE.test(typedText) ? typedText.toLowerCase() === 'true' : throwInvalid('true or false');
  }
  // Blank text must be refused as a number, but `Number('')` is 0.
  const value = option.type === OptionType.String ? typedText : Number(typedText.trim() || Number.NaN);
  if (option.type === OptionType.Integer && !Number.isSafeInteger(value)) throwInvalid('a whole number');
  if (option.type === OptionType.Number && !Number.isFinite(value)) throwInvalid('a number');
  if (option.choices && !option.choices.some((choice) => choice.value === value)) {
    throwInvalid(`one of: ${option.choices.map(({ name }) => name).join(', ')}`);
  }
  const size = typeof value === 'string' ? [...value].length : value;
  const unit = typeof value === 'string' ? ' characters' : '';
  const [min, max] = [option.min_value ?? option.min_length, option.max_value ?? option.max_length];
  if (size < (min ?? -Infinity)) throwInvalid(`at least ${min}${unit}`);
  if (size > (max ?? Infinity)) throwInvalid(`at most ${max}${unit}`);
  return value;
}

/**
 * Builds the `options` of an interaction. `path` lists the subcommand group and subcommand. For an autocomplete,
 * `focused` names the option that is being typed.
 * @see https://discord.com/developers/docs/interactions/receiving-and-responding#interaction-object-interaction-data
 */
export function optionsData(
  parent: Command | CommandOption,
  path: readonly string[],
  values: OptionValues,
  resolver: Resolver,
  focused?: string,
): Json[] {
  const declared = parent.options ?? [];
  const names = declared.map(({ name }) => name).join(', ') || 'none';
  const [next, ...restOfPath] = path;
  if (next !== undefined || declared.some(({ type }) => isSubcommandOrGroup(type))) {
    const child = declared.find(({ name, type }) => name === next && isSubcommandOrGroup(type));
    if (!child) throw new Error(`"${parent.name}" has no subcommand "${next ?? ''}". It takes: ${names}.`);
    return [{ name: child.name, type: child.type, options: optionsData(child, restOfPath, values, resolver, focused) }];
  }
  const unknownName = Object.keys(values).find((given) => !declared.some(({ name }) => name === given));
  if (unknownName !== undefined)
    throw new Error(`"${parent.name}" has no option "${unknownName}". It takes: ${names}.`);
  if (focused !== undefined && !declared.some(({ name, autocomplete }) => name === focused && autocomplete)) {
    throw new Error(`"${parent.name}" has no option "${focused}" with autocomplete.`);
  }
  return declared.flatMap<Json>((option) => {
    const { name, type } = option;
    const given = Object.hasOwn(values, name) ? values[name] : undefined;
    if (name === focused) return { name, type, value: String(given ?? ''), focused: true };
    if (given !== undefined) return { name, type, value: parseOptionValue(option, given, resolver) };
    if (option.required && focused === undefined) throw new Error(`The option "${name}" is required.`);
    return [];
  });
}
