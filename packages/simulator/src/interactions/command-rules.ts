// Discord's rules for the definition of an application command. `parseCommand` checks a definition against them.
import {
  ApplicationCommandType as CommandType,
  ApplicationCommandOptionType as OptionType,
} from 'discord-api-types/v10';
import { z } from 'zod';
import { type FieldError, invalidFormBody, validate } from '../rest/errors.ts';
import { textSchema } from '../rest/message-body.ts';

interface NamedItem {
  name: string;
  description?: string | null;
  name_localizations?: Record<string, string> | null;
  description_localizations?: Record<string, string> | null;
  options?: CommandOption[] | null;
}

export interface CommandOption extends NamedItem {
  type: number;
  required?: boolean | null;
  autocomplete?: boolean | null;
  choices?: { name: string; value: string | number; name_localizations?: Record<string, string> | null }[] | null;
  min_value?: number | null;
  max_value?: number | null;
  min_length?: number | null;
  max_length?: number | null;
  channel_types?: number[] | null;
  file_types?: string[] | null;
}

/** A command as a bot sends it. */
export interface CommandDefinition extends NamedItem {
  type: number;
  default_member_permissions?: string | null;
  dm_permission?: boolean | null;
  nsfw?: boolean | null;
  contexts?: number[] | null;
  integration_types?: number[] | null;
}

/** A registered command, as Discord returns it. */
export interface Command extends CommandDefinition {
  id: string;
  application_id: string;
  version: string;
  guild_id?: string;
}

/**
 * The locales that Discord accepts.
 * @see https://discord.com/developers/docs/reference#locales
 */
const LOCALES =
  `id da de en-GB en-US es-ES es-419 fr hr it lt hu nl no pl pt-BR ro fi sv-SE vi tr cs el bg ru uk hi th zh-CN
  ja zh-TW ko`.split(/\s+/);
const SLASH_NAME = /^[-_\u02BC\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;
/** The option types that may carry each constraint. */
const CONSTRAINTS = {
  choices: [OptionType.String, OptionType.Integer, OptionType.Number],
  autocomplete: [OptionType.String, OptionType.Integer, OptionType.Number],
  min_value: [OptionType.Integer, OptionType.Number],
  max_value: [OptionType.Integer, OptionType.Number],
  min_length: [OptionType.String],
  max_length: [OptionType.String],
  channel_types: [OptionType.Channel],
  file_types: [OptionType.Attachment],
  options: [OptionType.Subcommand, OptionType.SubcommandGroup],
  required: [
    OptionType.String,
    OptionType.Integer,
    OptionType.Boolean,
    OptionType.User,
    OptionType.Channel,
    OptionType.Role,
    OptionType.Mentionable,
    OptionType.Number,
    OptionType.Attachment,
  ],
};
const MAX_COMMAND_CHARACTERS = 8000;
/** A command's options can nest as subcommand group, subcommand and value. */
const MAX_OPTION_DEPTH = 3;

export const isSubcommandOrGroup = (optionType: number): boolean => optionType <= OptionType.SubcommandGroup;

const localized = (max: number) =>
  z
    .record(
      z.string().refine((key) => LOCALES.includes(key), 'Unknown locale'),
      textSchema(1, max),
    )
    .nullish();
const namedItemFields = {
  name: textSchema(1, 32),
  description: textSchema(0, 100).nullish(),
  name_localizations: localized(32),
  description_localizations: localized(100),
};
const choice = z.object({
  name: textSchema(1, 100),
  value: z.union([textSchema(0, 100), z.number()]),
  name_localizations: localized(100),
});
const optionsOf = (depth: number): z.ZodType<CommandOption[] | null | undefined> =>
  z
    .array(
      z.object({
        ...namedItemFields,
        type: z.int().min(1).max(11),
        required: z.boolean().nullish(),
        autocomplete: z.boolean().nullish(),
        choices: z.array(choice).max(25).nullish(),
        min_value: z.number().nullish(),
        max_value: z.number().nullish(),
        min_length: z.int().min(0).max(6000).nullish(),
        max_length: z.int().min(1).max(6000).nullish(),
        channel_types: z.array(z.int()).nullish(),
        file_types: z.array(z.string().toLowerCase()).max(10).nullish(),
        options: depth > 1 ? optionsOf(depth - 1) : z.array(z.never()).nullish(),
      }),
    )
    .max(25)
    .nullish();
const schema = z.object({
  ...namedItemFields,
  type: z
    .int()
    .min(1)
    .max(4)
    .nullish()
    .transform((type) => type ?? CommandType.ChatInput),
  options: optionsOf(MAX_OPTION_DEPTH),
  default_member_permissions: z
    .union([z.string().regex(/^\d+$/), z.int()])
    .transform(String)
    .nullish(),
  dm_permission: z.boolean().nullish(),
  nsfw: z.boolean().nullish(),
  contexts: z.array(z.int().min(0).max(2)).min(1).nullish(),
  integration_types: z.array(z.int().min(0).max(1)).min(1).nullish(),
});

/** True for null, false and empty values. Discord leaves these out when it returns a command. */
export const isUnset = (value: unknown): boolean =>
  value == null || value === false || (typeof value === 'object' && Object.keys(value).length === 0);

function isValidChoiceValue(optionType: number, value: unknown): boolean {
  if (optionType === OptionType.String) return typeof value === 'string';
  if (optionType === OptionType.Integer) return Number.isSafeInteger(value);
  return Number.isFinite(value);
}

/** Yields each rule that a slash command or one of its options breaks, at any depth. */
function* slashProblems(
  node: NamedItem & { type: number },
  path: PropertyKey[],
  isRoot: boolean,
): Iterable<FieldError> {
  for (const name of [node.name, ...Object.values(node.name_localizations ?? {})]) {
    if (!SLASH_NAME.test(name) || name !== name.toLowerCase()) {
      yield { path: [...path, 'name'], message: 'Command name is invalid' };
    }
  }
  if (!node.description) yield { path: [...path, 'description'], message: 'Must be between 1 and 100 in length.' };
  const options = node.options ?? [];
  for (const [index, option] of options.entries()) {
    const optionPath = [...path, 'options', index];
    const problem = (message: string, ...field: string[]): FieldError => ({ path: [...optionPath, ...field], message });
    const earlier = options.slice(0, index);
    // A command has either subcommands or values. A group has only subcommands, and a subcommand has only values.
    let isAllowedHere: boolean;
    if (isRoot) isAllowedHere = isSubcommandOrGroup(option.type) === isSubcommandOrGroup(options[0]?.type ?? 0);
    else if (node.type === OptionType.SubcommandGroup) isAllowedHere = option.type === OptionType.Subcommand;
    else isAllowedHere = !isSubcommandOrGroup(option.type);
    if (!isAllowedHere) yield problem('This option type cannot be nested or mixed here.', 'type');
    if (earlier.some(({ name }) => name === option.name)) yield problem('Option names must be unique.', 'name');
    if (option.required && earlier.some(({ required }) => !required)) {
      yield problem('Required options must be placed before non-required options');
    }
    for (const [field, types] of Object.entries(CONSTRAINTS)) {
      const isSet = !isUnset(option[field as keyof typeof CONSTRAINTS]);
      if (isSet && !types.includes(option.type)) yield problem('Not allowed on this option type.', field);
    }
    if (option.autocomplete && option.choices?.length) yield problem('Not allowed with choices.', 'autocomplete');
    if (option.choices?.some(({ value }) => !isValidChoiceValue(option.type, value))) {
      yield problem('A value has the wrong type.', 'choices');
    }
    yield* slashProblems(option, optionPath, false);
  }
}

/**
 * Counts the characters that Discord's size limit applies to. For each name, description and value, the longest
 * localization counts.
 */
function countCharacters(node: NamedItem & Pick<CommandOption, 'choices'> & { value?: unknown }): number {
  const maxLength = (plain: unknown, others: NamedItem['name_localizations']): number =>
    Math.max(...[String(plain ?? ''), ...Object.values(others ?? {})].map((variant) => [...variant].length));
  const ownCharacters =
    maxLength(node.name, node.name_localizations) + maxLength(node.description, node.description_localizations);
  const children = [...(node.options ?? []), ...(node.choices ?? [])];
  return children.reduce((sum, child) => sum + countCharacters(child), ownCharacters + maxLength(node.value, null));
}

/**
 * Validates a command definition from a request body. Throws Invalid Form Body if Discord would refuse it.
 * @see https://discord.com/developers/docs/interactions/application-commands#application-command-object
 */
export function parseCommand(body: unknown, path: PropertyKey[] = []): CommandDefinition {
  const command = validate(schema, body, path);
  const problems = command.type === CommandType.ChatInput ? [...slashProblems(command, path, true)] : [];
  const isContextMenuCommand = command.type === CommandType.User || command.type === CommandType.Message;
  if (isContextMenuCommand && (command.description || command.options?.length)) {
    problems.push({ path, message: 'Context menu commands cannot have a description or options' });
  }
  if (countCharacters(command) > MAX_COMMAND_CHARACTERS) {
    problems.push({ path, message: 'Command exceeds maximum size (8000)' });
  }
  if (problems.length > 0) throw invalidFormBody(...problems);
  return command;
}
