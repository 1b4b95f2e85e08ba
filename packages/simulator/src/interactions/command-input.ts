// Turns what a person types for a slash command into interaction options. Like Discord's client, it refuses bad input,
// so the bot never receives it.
import type { Json } from '../core.ts';
import type { Command, CommandOption } from './command-rules.ts';
import type { Resolvable, Resolver } from './resolver.ts';

/** Option values by option name. Give a user, channel or role as its id, and an attachment as a file name. */
export type OptionValues = Readonly<Record<string, string | number | boolean>>;

const RESOLVED_AS: Record<number, Resolvable> = {
  6: 'user',
  7: 'channel',
  8: 'role',
  9: 'mentionable',
  11: 'attachment',
};

function typedValue(option: CommandOption, given: string | number | boolean, resolver: Resolver): unknown {
  const refuse = (need: string): never => {
    throw new Error(`The option "${option.name}" needs ${need}.`);
  };
  const typed = String(option.choices?.find(({ name }) => name === given)?.value ?? given);
  const kind = RESOLVED_AS[option.type];
  if (kind) return resolver.add(kind, typed.replace(/^<(?:@[!&]?|#)(\d+)>$/, '$1'));
  if (option.type === 5)
    return /^(true|false)$/i.test(typed) ? typed.toLowerCase() === 'true' : refuse('true or false');
  const value = option.type === 3 ? typed : Number(typed.trim() || Number.NaN);
  if (option.type === 4 && !Number.isSafeInteger(value)) refuse('a whole number');
  if (option.type === 10 && !Number.isFinite(value)) refuse('a number');
  if (option.choices && !option.choices.some((choice) => choice.value === value)) {
    refuse(`one of: ${option.choices.map(({ name }) => name).join(', ')}`);
  }
  const size = typeof value === 'string' ? [...value].length : value;
  const unit = typeof value === 'string' ? ' characters' : '';
  const [least, most] = [option.min_value ?? option.min_length, option.max_value ?? option.max_length];
  if (size < (least ?? -Infinity)) refuse(`at least ${least}${unit}`);
  if (size > (most ?? Infinity)) refuse(`at most ${most}${unit}`);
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
  const [next, ...deeper] = path;
  if (next !== undefined || declared.some(({ type }) => type <= 2)) {
    const child = declared.find(({ name, type }) => name === next && type <= 2);
    if (!child) throw new Error(`"${parent.name}" has no subcommand "${next ?? ''}". It takes: ${names}.`);
    return [{ name: child.name, type: child.type, options: optionsData(child, deeper, values, resolver, focused) }];
  }
  const unknown = Object.keys(values).find((given) => !declared.some(({ name }) => name === given));
  if (unknown !== undefined) throw new Error(`"${parent.name}" has no option "${unknown}". It takes: ${names}.`);
  if (focused !== undefined && !declared.some(({ name, autocomplete }) => name === focused && autocomplete)) {
    throw new Error(`"${parent.name}" has no option "${focused}" with autocomplete.`);
  }
  return declared.flatMap<Json>((option) => {
    const { name, type } = option;
    const given = Object.hasOwn(values, name) ? values[name] : undefined;
    if (name === focused) return { name, type, value: String(given ?? ''), focused: true };
    if (given !== undefined) return { name, type, value: typedValue(option, given, resolver) };
    if (option.required && focused === undefined) throw new Error(`The option "${name}" is required.`);
    return [];
  });
}
