import { is64BitSnowflake } from '@shardyard/protocol';
import { ApplicationCommandType, Locale, PermissionFlagsBits } from 'discord-api-types/v10';
import { resembles } from '../messages/near-misses.ts';
import {
  CONTEXTS,
  type CommandJson,
  type CommandNode,
  commandLabel,
  type DeclaredCommand,
  INTEGRATION_TYPES,
  OPTION_TYPES,
  toChoice,
  toCommandJson,
} from './command-json.ts';
import type { Choice, Placement } from './types.ts';

// https://discord.com/developers/docs/interactions/application-commands#application-command-object
const SLASH_NAME = /^[-_\u02BC\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;
/** Applies to the options of a command, the choices of an option and the subcommands of a group. */
const MAX_ITEMS_PER_LIST = 25;
/** Applies to descriptions, and to the names and string values of choices. */
const MAX_TEXT_LENGTH = 100;
const MAX_MENU_NAME_LENGTH = 32;
const MAX_STRING_OPTION_LENGTH = 6_000;
const MAX_FILE_TYPES = 10;
const MIN_GUILD_ID_DIGITS = 17;
const MAX_COMMAND_CHARACTERS = 8_000;
const LOCALES: string[] = Object.values(Locale);
/** The largest value that Discord allows in a `number` option. */
const MAX_NUMBER_VALUE = 2 ** 53;
/** A kind of file, or an extension such as `.pdf`. */
const FILE_TYPE = /^(image|video|audio|\.\S+)$/i;
const GUARD_LIKE_NAME = /perm|guild_?only|^guilds$|^below$/i;
const ONLY_DIGITS = /^\d+$/;

const NAME_FIELDS = ['name', 'name_localizations'];
const DESCRIPTION_FIELDS = ['description', 'description_localizations'];
const PLACEMENT_FIELDS = ['guilds', 'default_member_permissions', 'contexts', 'integration_types', 'nsfw'];
const PERMISSION_FIELDS = ['userPermissions', 'botPermissions'];
const ROUTE_FIELDS = ['ephemeral', 'cooldown', 'sequential'];
const BOOLEAN_FIELDS = ['required', 'nsfw', 'ephemeral'];
const CHOICE_FIELDS = ['choices', 'autocomplete'];
const FIELDS_BY_OPTION_TYPE: Readonly<Record<string, readonly string[]>> = {
  string: [...CHOICE_FIELDS, 'min_length', 'max_length'],
  integer: [...CHOICE_FIELDS, 'min_value', 'max_value'],
  number: [...CHOICE_FIELDS, 'min_value', 'max_value'],
  user: ['below'],
  role: ['below'],
  mentionable: ['below'],
  channel: ['channel_types'],
  attachment: ['file_types'],
};

type Fields = Readonly<Record<string, unknown>>;
type ReportProblem = (field: string, problem: string) => void;
/** Returns what is wrong with the text, or undefined if it is valid. */
type TextRule = (text: unknown) => string | undefined;

/**
 * Returns a reporter that puts `path` before each field name, as in `options.size.description`. The field
 * name '' reports a problem with `path` itself.
 */
const nestedReporter =
  (report: ReportProblem, path: string): ReportProblem =>
  (field, problem) =>
    report(field ? `${path}.${field}` : path, problem);

const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const textUpTo =
  (max: number): TextRule =>
  (text) =>
    typeof text === 'string' && text.trim() !== '' && [...text].length <= max
      ? undefined
      : `must be text of 1 to ${max} characters`;

const slashNameRule: TextRule = (text) =>
  typeof text === 'string' && SLASH_NAME.test(text) && text === text.toLowerCase()
    ? undefined
    : 'must be 1 to 32 lowercase letters, digits, - or _, with no spaces';

/** Checks a text field and each of its translations. */
function checkText(fields: Fields, field: string, rule: TextRule, report: ReportProblem): void {
  const problem = rule(fields[field]);
  if (problem) report(field, problem);
  for (const [locale, text] of Object.entries(fields[`${field}_localizations`] ?? {})) {
    const path = `${field}_localizations.${locale}`;
    if (!LOCALES.includes(locale)) report(path, `is not one of: ${LOCALES.join(', ')}`);
    else if (text !== null) {
      const translationProblem = rule(text);
      if (translationProblem) report(path, translationProblem);
    }
  }
}

/** Reports unknown fields, and flags that are not booleans. */
function checkFields(fields: Fields, allowed: readonly string[], report: ReportProblem): void {
  for (const [field, value] of Object.entries(fields)) {
    if (value === undefined) continue;
    if (!allowed.includes(field)) report(field, `does not belong here. The fields are: ${allowed.join(', ')}`);
    else if (BOOLEAN_FIELDS.includes(field) && typeof value !== 'boolean') {
      report(field, 'must be true or false');
    } else if (field === 'below' && !isListOf(value, (who) => who === 'user' || who === 'bot')) {
      report(field, "must list 'user', 'bot' or both");
    }
  }
}

/** Checks the pair of fields `min_<unit>` and `max_<unit>`. */
function checkRange(
  option: Fields,
  unit: string,
  isValid: (value: unknown) => boolean,
  rule: string,
  report: ReportProblem,
) {
  const [min, max] = [`min_${unit}`, `max_${unit}`] as const;
  for (const field of [min, max]) if (option[field] !== undefined && !isValid(option[field])) report(field, rule);
  if (Number(option[min]) > Number(option[max])) report(min, `must not be more than ${max}`);
}

/** Whether the value is an array of 1 to `max` valid items. */
function isListOf(list: unknown, isValid: (item: unknown) => boolean, max = Number.POSITIVE_INFINITY): boolean {
  return Array.isArray(list) && list.length > 0 && list.length <= max && list.every(isValid);
}

function checkOption(name: string, option: Fields, report: ReportProblem): void {
  const { type, choices, autocomplete, channel_types, file_types } = option;
  if (typeof type !== 'string' || !Object.hasOwn(OPTION_TYPES, type)) {
    report('type', `must be one of: ${Object.keys(OPTION_TYPES).join(', ')}`);
    return;
  }
  checkFields(
    option,
    ['type', 'required', 'name_localizations', ...DESCRIPTION_FIELDS, ...(FIELDS_BY_OPTION_TYPE[type] ?? [])],
    report,
  );
  checkText({ ...option, name }, 'name', slashNameRule, report);
  checkText(option, 'description', textUpTo(MAX_TEXT_LENGTH), report);
  const isValue = (value: unknown): boolean => {
    if (type === 'string') return textUpTo(MAX_TEXT_LENGTH)(value) === undefined;
    if (type === 'integer') return Number.isSafeInteger(value);
    return typeof value === 'number' && Math.abs(value) <= MAX_NUMBER_VALUE;
  };
  const valueRule = type === 'string' ? 'must be text of 1 to 100 characters' : `must be a safe ${type}`;
  const isLength = (value: unknown): boolean =>
    Number.isInteger(value) && Number(value) >= 0 && Number(value) <= MAX_STRING_OPTION_LENGTH;
  checkRange(option, 'value', isValue, valueRule, report);
  checkRange(option, 'length', isLength, 'must be a whole number up to 6000', report);
  if (option.max_length === 0) report('max_length', 'must be at least 1');
  if (channel_types && !isListOf(channel_types, Number.isInteger)) report('channel_types', 'must list channel types');
  if (file_types && !isListOf(file_types, (kind) => FILE_TYPE.test(String(kind)), MAX_FILE_TYPES)) {
    report('file_types', 'must list up to 10 of image, video, audio or an extension such as .pdf');
  }
  if (autocomplete !== undefined && typeof autocomplete !== 'function') report('autocomplete', 'must be a function');
  if (choices === undefined) return;
  if (autocomplete) report('choices', 'cannot be combined with autocomplete');
  if (!isListOf(choices, () => true, MAX_ITEMS_PER_LIST)) {
    report('choices', `must list 1 to ${MAX_ITEMS_PER_LIST} choices. Use autocomplete for more`);
    return;
  }
  for (const [index, choice] of (choices as Choice<string>[]).map(toChoice).entries()) {
    checkText(choice, 'name', textUpTo(MAX_TEXT_LENGTH), nestedReporter(report, `choices.${index}`));
    if (!isValue(choice.value)) report(`choices.${index}.value`, valueRule);
  }
}

function checkOptions(options: unknown, report: ReportProblem): void {
  if (!isObject(options)) {
    report('', 'must be an object whose keys are the names of the options');
    return;
  }
  const count = Object.keys(options).length;
  if (count > MAX_ITEMS_PER_LIST) report('', `has ${count} options, and Discord allows ${MAX_ITEMS_PER_LIST}`);
  let firstOptional: string | undefined;
  for (const [name, option] of Object.entries(options)) {
    const fields = isObject(option) ? option : {};
    checkOption(name, fields, nestedReporter(report, name));
    if (!fields.required) firstOptional ??= name;
    else if (firstOptional) report(name, `is required, so it must come before the optional "${firstOptional}"`);
  }
}

function checkSlashCommand(
  { definition, children }: CommandNode,
  extraFields: readonly string[],
  report: ReportProblem,
): void {
  const fields: Fields = { ...definition };
  checkFields(
    fields,
    [
      ...NAME_FIELDS,
      ...DESCRIPTION_FIELDS,
      ...PERMISSION_FIELDS,
      ...extraFields,
      ...(children ? [] : ['options', ...ROUTE_FIELDS]),
    ],
    report,
  );
  checkText(fields, 'name', slashNameRule, report);
  checkText(fields, 'description', textUpTo(MAX_TEXT_LENGTH), report);
  if (fields.options !== undefined) checkOptions(fields.options, nestedReporter(report, 'options'));
  if (!children) return;
  if (children.length < 1 || children.length > MAX_ITEMS_PER_LIST) {
    report('subcommands', `must number 1 to ${MAX_ITEMS_PER_LIST}, but there are ${children.length}`);
  }
  const seen = new Set<string>();
  for (const child of children) {
    const { name } = child.definition;
    if (seen.has(name)) report(`subcommands.${name}`, 'is defined twice');
    seen.add(name);
    checkSlashCommand(child, [], nestedReporter(report, `subcommands.${name}`));
  }
}

function checkPlacement(placement: Placement, report: ReportProblem): void {
  const { guilds, default_member_permissions: permissions } = placement;
  if (guilds !== undefined && !isListOf(guilds, (id) => is64BitSnowflake(id) && id.length >= MIN_GUILD_ID_DIGITS)) {
    report('guilds', 'must list one or more guild ids, each a string of 17 to 20 digits');
  } else if (guilds && new Set(guilds).size < guilds.length) report('guilds', 'lists a guild twice');
  const arePermissionsValid = Array.isArray(permissions)
    ? permissions.every((name) => Object.hasOwn(PermissionFlagsBits, name))
    : permissions === undefined || ONLY_DIGITS.test(String(permissions));
  if (!arePermissionsValid) report('default_member_permissions', "must be a bit set, or names such as ['ManageGuild']");
  for (const [field, known] of [
    ['contexts', CONTEXTS],
    ['integration_types', INTEGRATION_TYPES],
  ] as const) {
    const given = placement[field];
    if (given === undefined) continue;
    if (guilds) report(field, 'is for global commands only. Remove it, or guilds');
    else if (!isListOf(given, (name) => Object.hasOwn(known, String(name))) || new Set(given).size < given.length) {
      report(field, `must list one or more of these, each once: ${Object.keys(known).join(', ')}`);
    }
  }
}

/** Counts characters as Discord does for its size limit: for each text, only the longest translation counts. */
function countCharacters(json: CommandJson): number {
  const longest = (text: unknown, translations: object | null | undefined): number =>
    Math.max(...[text, ...Object.values(translations ?? {})].map((variant) => [...String(variant ?? '')].length));
  const own =
    longest(json.name, json.name_localizations) +
    longest(json.description, json.description_localizations) +
    longest(json.value, undefined);
  return [...(json.options ?? []), ...(json.choices ?? [])].reduce((sum, inner) => sum + countCharacters(inner), own);
}

/**
 * Finds the options of a button, select or modal that look like a guard or like `ephemeral`, but would have no effect.
 * Other unknown options are harmless.
 */
export function findComponentProblems(options: object): string[] {
  const problems: string[] = [];
  const report: ReportProblem = (field, problem) => problems.push(`${field} ${problem}`);
  const suspects = Object.entries(options).filter(
    ([name]) => GUARD_LIKE_NAME.test(name) || (name !== 'ephemeral' && resembles(name, 'ephemeral')),
  );
  checkFields(Object.fromEntries(suspects), [...ROUTE_FIELDS, ...PERMISSION_FIELDS, 'contexts'], report);
  const { contexts } = options as Fields;
  if (contexts !== undefined && !isListOf(contexts, (name) => name === 'guild'))
    report('contexts', "must be ['guild']");
  return problems;
}

/**
 * Finds everything in one command that Discord would refuse, so that the author learns of it when the module loads.
 * Returns one sentence for each problem, which names the field.
 */
export function validateCommand(command: DeclaredCommand): string[] {
  const problems: string[] = [];
  const label = commandLabel(command.type, command.definition.name);
  const report: ReportProblem = (field, problem) => problems.push(`${label}: ${field} ${problem}.`);
  if (command.type === ApplicationCommandType.ChatInput) checkSlashCommand(command, PLACEMENT_FIELDS, report);
  else {
    const allowed = [...NAME_FIELDS, ...PLACEMENT_FIELDS, ...PERMISSION_FIELDS, ...ROUTE_FIELDS];
    if (command.type === ApplicationCommandType.User) allowed.push('below');
    checkFields({ ...command.definition }, allowed, report);
    checkText({ ...command.definition }, 'name', textUpTo(MAX_MENU_NAME_LENGTH), report);
  }
  checkPlacement(command.definition, report);
  const size = problems.length === 0 ? countCharacters(toCommandJson(command)) : 0;
  if (size > MAX_COMMAND_CHARACTERS) {
    report('names, descriptions and choices', `have ${size} characters, and Discord allows ${MAX_COMMAND_CHARACTERS}`);
  }
  return problems;
}
