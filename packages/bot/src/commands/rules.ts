import { isSnowflake } from '@shardyard/protocol';
import { ApplicationCommandType, Locale, PermissionFlagsBits } from 'discord-api-types/v10';
import {
  CONTEXTS,
  type CommandNode,
  commandLabel,
  type DeclaredCommand,
  describeCommand,
  INTEGRATION_TYPES,
  OPTION_TYPES,
  toChoice,
  type Wire,
} from './describe.ts';
import type { Choice, Placement } from './types.ts';

// https://discord.com/developers/docs/interactions/application-commands#application-command-object
const SLASH_NAME = /^[-_\u02BC\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;
const MOST_PER_LEVEL = 25;
const MOST_CHARACTERS = 8_000;
const LOCALES: string[] = Object.values(Locale);

const NAMED = ['name', 'name_localizations'];
const DESCRIBED = ['description', 'description_localizations'];
const PLACED = ['guilds', 'default_member_permissions', 'contexts', 'integration_types', 'nsfw'];
const ROUTED = ['ephemeral', 'cooldown', 'sequential'];
const SUGGESTING = ['choices', 'autocomplete'];
const FIELDS_OF_OPTION: Readonly<Record<string, readonly string[]>> = {
  string: [...SUGGESTING, 'min_length', 'max_length'],
  integer: [...SUGGESTING, 'min_value', 'max_value'],
  number: [...SUGGESTING, 'min_value', 'max_value'],
  channel: ['channel_types'],
  attachment: ['file_types'],
};

type Fields = Readonly<Record<string, unknown>>;
type Complain = (field: string, problem: string) => void;
type TextRule = (text: unknown) => string | undefined;

const within =
  (complain: Complain, path: string): Complain =>
  (field, problem) =>
    complain(field ? `${path}.${field}` : path, problem);

const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const upTo =
  (most: number): TextRule =>
  (text) =>
    typeof text === 'string' && text.trim() !== '' && [...text].length <= most
      ? undefined
      : `must be text of 1 to ${most} characters`;

const slashName: TextRule = (text) =>
  typeof text === 'string' && SLASH_NAME.test(text) && text === text.toLowerCase()
    ? undefined
    : 'must be 1 to 32 lowercase letters, digits, - or _, with no spaces';

function checkText(fields: Fields, field: string, rule: TextRule, complain: Complain): void {
  const problem = rule(fields[field]);
  if (problem) complain(field, problem);
  for (const [locale, text] of Object.entries(fields[`${field}_localizations`] ?? {})) {
    const found = LOCALES.includes(locale) ? text !== null && rule(text) : `is not one of: ${LOCALES.join(', ')}`;
    if (found) complain(`${field}_localizations.${locale}`, found);
  }
}

function checkFields(fields: Fields, allowed: readonly string[], complain: Complain): void {
  for (const [field, value] of Object.entries(fields)) {
    if (value === undefined) continue;
    if (!allowed.includes(field)) complain(field, `does not belong here. The fields are: ${allowed.join(', ')}`);
    else if (/^(required|nsfw|ephemeral)$/.test(field) && typeof value !== 'boolean') {
      complain(field, 'must be true or false');
    }
  }
}

function checkRange(option: Fields, unit: string, fits: (value: unknown) => boolean, rule: string, complain: Complain) {
  const [min, max] = [`min_${unit}`, `max_${unit}`] as const;
  for (const field of [min, max]) if (option[field] !== undefined && !fits(option[field])) complain(field, rule);
  if (Number(option[min]) > Number(option[max])) complain(min, `must not be more than ${max}`);
}

function isListOf(list: unknown, fits: (item: unknown) => boolean, most = Number.POSITIVE_INFINITY): boolean {
  return Array.isArray(list) && list.length > 0 && list.length <= most && list.every(fits);
}

function checkOption(name: string, option: Fields, complain: Complain): void {
  const { type, choices, autocomplete, channel_types, file_types } = option;
  if (typeof type !== 'string' || !Object.hasOwn(OPTION_TYPES, type)) {
    complain('type', `must be one of: ${Object.keys(OPTION_TYPES).join(', ')}`);
    return;
  }
  checkFields(
    option,
    ['type', 'required', 'name_localizations', ...DESCRIBED, ...(FIELDS_OF_OPTION[type] ?? [])],
    complain,
  );
  checkText({ ...option, name }, 'name', slashName, complain);
  checkText(option, 'description', upTo(100), complain);
  const isValue = (value: unknown): boolean => {
    if (type === 'string') return upTo(100)(value) === undefined;
    return type === 'integer' ? Number.isSafeInteger(value) : typeof value === 'number' && Math.abs(value) <= 2 ** 53;
  };
  const valueRule = type === 'string' ? 'must be text of 1 to 100 characters' : `must be a safe ${type}`;
  const isLength = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 6000;
  checkRange(option, 'value', isValue, valueRule, complain);
  checkRange(option, 'length', isLength, 'must be a whole number up to 6000', complain);
  if (option.max_length === 0) complain('max_length', 'must be at least 1');
  if (channel_types && !isListOf(channel_types, Number.isInteger)) complain('channel_types', 'must list channel types');
  if (file_types && !isListOf(file_types, (kind) => /^(image|video|audio|\.\S+)$/i.test(String(kind)), 10)) {
    complain('file_types', 'must list up to 10 of image, video, audio or an extension such as .pdf');
  }
  if (autocomplete !== undefined && typeof autocomplete !== 'function') complain('autocomplete', 'must be a function');
  if (choices === undefined) return;
  if (autocomplete) complain('choices', 'cannot be combined with autocomplete');
  if (!isListOf(choices, () => true, MOST_PER_LEVEL)) {
    complain('choices', `must list 1 to ${MOST_PER_LEVEL} choices. Use autocomplete for more`);
    return;
  }
  for (const [index, choice] of (choices as Choice<string>[]).map(toChoice).entries()) {
    checkText(choice, 'name', upTo(100), within(complain, `choices.${index}`));
    if (!isValue(choice.value)) complain(`choices.${index}.value`, valueRule);
  }
}

function checkOptions(options: unknown, complain: Complain): void {
  if (!isObject(options)) {
    complain('', 'must be an object whose keys are the names of the options');
    return;
  }
  const count = Object.keys(options).length;
  if (count > MOST_PER_LEVEL) complain('', `has ${count} options, and Discord allows ${MOST_PER_LEVEL}`);
  let firstOptional: string | undefined;
  for (const [name, option] of Object.entries(options)) {
    const fields = isObject(option) ? option : {};
    checkOption(name, fields, within(complain, name));
    if (!fields.required) firstOptional ??= name;
    else if (firstOptional) complain(name, `is required, so it must come before the optional "${firstOptional}"`);
  }
}

function checkSlash({ definition, children }: CommandNode, more: readonly string[], complain: Complain): void {
  const fields: Fields = { ...definition };
  checkFields(fields, [...NAMED, ...DESCRIBED, ...more, ...(children ? [] : ['options', ...ROUTED])], complain);
  checkText(fields, 'name', slashName, complain);
  checkText(fields, 'description', upTo(100), complain);
  if (fields.options !== undefined) checkOptions(fields.options, within(complain, 'options'));
  if (!children) return;
  if (children.length < 1 || children.length > MOST_PER_LEVEL) {
    complain('subcommands', `must number 1 to ${MOST_PER_LEVEL}, but there are ${children.length}`);
  }
  const seen = new Set<string>();
  for (const child of children) {
    const { name } = child.definition;
    if (seen.has(name)) complain(`subcommands.${name}`, 'is defined twice');
    seen.add(name);
    checkSlash(child, [], within(complain, `subcommands.${name}`));
  }
}

function checkPlacement(placement: Placement, complain: Complain): void {
  const { guilds, default_member_permissions: permissions } = placement;
  if (guilds !== undefined && !isListOf(guilds, (id) => isSnowflake(id) && id.length >= 17 && BigInt(id) < 2n ** 64n)) {
    complain('guilds', 'must list one or more guild ids, each a string of 17 to 20 digits');
  } else if (guilds && new Set(guilds).size < guilds.length) complain('guilds', 'lists a guild twice');
  const isPermitted = Array.isArray(permissions)
    ? permissions.every((name) => Object.hasOwn(PermissionFlagsBits, name))
    : permissions === undefined || /^\d+$/.test(String(permissions));
  if (!isPermitted) complain('default_member_permissions', "must be a bit set, or names such as ['ManageGuild']");
  for (const [field, known] of [
    ['contexts', CONTEXTS],
    ['integration_types', INTEGRATION_TYPES],
  ] as const) {
    const given = placement[field];
    if (given === undefined) continue;
    if (guilds) complain(field, 'is for global commands only. Remove it, or guilds');
    else if (!isListOf(given, (name) => Object.hasOwn(known, String(name))) || new Set(given).size < given.length) {
      complain(field, `must list one or more of these, each once: ${Object.keys(known).join(', ')}`);
    }
  }
}

/** Of each text, only the longest translation counts. */
function charactersIn(wire: Wire): number {
  const longest = (text: unknown, translations: object | null | undefined): number =>
    Math.max(...[text, ...Object.values(translations ?? {})].map((one) => [...String(one ?? '')].length));
  const own =
    longest(wire.name, wire.name_localizations) +
    longest(wire.description, wire.description_localizations) +
    longest(wire.value, undefined);
  return [...(wire.options ?? []), ...(wire.choices ?? [])].reduce((sum, inner) => sum + charactersIn(inner), own);
}

/** Everything in one command that Discord would refuse, each as a sentence that names the field. */
export function commandProblems(command: DeclaredCommand): string[] {
  const problems: string[] = [];
  const label = commandLabel(command.type, command.definition.name);
  const complain: Complain = (field, problem) => problems.push(`${label}: ${field} ${problem}.`);
  if (command.type === ApplicationCommandType.ChatInput) checkSlash(command, PLACED, complain);
  else {
    checkFields({ ...command.definition }, [...NAMED, ...PLACED, ...ROUTED], complain);
    checkText({ ...command.definition }, 'name', upTo(32), complain);
  }
  checkPlacement(command.definition, complain);
  const size = problems.length === 0 ? charactersIn(describeCommand(command)) : 0;
  if (size > MOST_CHARACTERS) {
    complain('names, descriptions and choices', `have ${size} characters, and Discord allows ${MOST_CHARACTERS}`);
  }
  return problems;
}
