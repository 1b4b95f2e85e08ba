import type { Command, CommandOption } from '@shardyard/simulator';
import { ApplicationCommandOptionType as OptionType } from 'discord-api-types/v10';

/** A command or subcommand that can be run. */
export interface RunnableCommand {
  readonly name: string;
  readonly description: string;
  readonly options: readonly CommandOption[];
}

type OptionValue = [name: string, value: string];

const QUOTED_TEXT = /^"([^"]*)"$/;
const QUOTED_TEXT_OR_WORD = /"[^"]*"|\S+/g;
/** A label is an option's name and a colon. Quoted text is matched too, so that labels inside it are skipped. */
const QUOTED_TEXT_OR_LABEL = /"[^"]*"|(?<=^|\s)([^\s:"]+):/g;

const isSubcommandOrGroup = ({ type }: CommandOption): boolean => type <= OptionType.SubcommandGroup;

/** Returns the command itself or, if it has subcommands, each of those under its full name. */
export function listRunnableCommands(
  node: Command | CommandOption,
  parents: readonly string[] = [],
): RunnableCommand[] {
  const path = [...parents, node.name];
  const options = node.options ?? [];
  if (options.some(isSubcommandOrGroup)) return options.flatMap((option) => listRunnableCommands(option, path));
  return [{ name: path.join(' '), description: node.description ?? '', options }];
}

const unquote = (text: string): string => QUOTED_TEXT.exec(text)?.[1] ?? text;

/** Gives values that were typed without names to the options, in order. Extra words belong to the last option. */
function readUnnamed(text: string, options: readonly CommandOption[]): OptionValue[] {
  const words = [...text.matchAll(QUOTED_TEXT_OR_WORD)];
  if (words.length > 0 && options.length === 0) throw new Error(`No option is left for "${text.trim()}".`);
  return options.slice(0, words.length).map(({ name }, index) => {
    const word = words[index];
    const isLastOption = index === options.length - 1;
    const value = isLastOption ? text.slice(word?.index).trim() : (word?.[0] ?? '');
    return [name, unquote(value)];
  });
}

/**
 * Parses a slash command that the visitor typed. It accepts `/roll sides: 6`, as Discord's client shows a command, and
 * the shorter `/roll 6`.
 */
export function readCommandLine(
  line: string,
  commands: readonly RunnableCommand[],
): { command: RunnableCommand; values: Map<string, string> } {
  const typed = line.trim().slice('/'.length);
  const words = typed.toLowerCase().split(/\s+/);
  const command = commands.find(({ name }) => name.split(' ').every((word, index) => word === words[index]));
  if (!command) {
    const known = commands.map(({ name }) => `/${name}`).join(', ');
    throw new Error(known ? `There is no such command. Try ${known}.` : 'The bot has registered no commands yet.');
  }
  const optionsText = command.name.split(' ').reduce((text, word) => text.trimStart().slice(word.length), typed);
  const labels = [...optionsText.matchAll(QUOTED_TEXT_OR_LABEL)].filter(([, label]) =>
    command.options.some(({ name }) => name === label),
  );
  // The value of a label is the text between that label and the next one.
  const named = labels.map(
    ({ 0: whole, 1: name = '', index: start }, index): OptionValue => [
      name,
      unquote(optionsText.slice(start + whole.length, labels[index + 1]?.index).trim()),
    ],
  );
  const unnamedOptions = command.options.filter(({ name }) => !named.some(([given]) => given === name));
  const unnamed = readUnnamed(optionsText.slice(0, labels[0]?.index), unnamedOptions);
  return { command, values: new Map([...unnamed, ...named].filter(([, value]) => value !== '')) };
}
