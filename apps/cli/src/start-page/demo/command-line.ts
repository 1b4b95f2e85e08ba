import type { Command, CommandOption } from '@shardyard/simulator';
import { ApplicationCommandOptionType as OptionType } from 'discord-api-types/v10';

/** A command or subcommand that can be run. */
export interface Runnable {
  readonly name: string;
  readonly description: string;
  readonly options: readonly CommandOption[];
}

const isBranch = ({ type }: CommandOption): boolean => type <= OptionType.SubcommandGroup;

export function runnablesOf(node: Command | CommandOption, parents: readonly string[] = []): Runnable[] {
  const path = [...parents, node.name];
  const options = node.options ?? [];
  if (options.some(isBranch)) return options.flatMap((option) => runnablesOf(option, path));
  return [{ name: path.join(' '), description: node.description ?? '', options }];
}

const unquote = (text: string): string => /^"([^"]*)"$/.exec(text)?.[1] ?? text;

/** Values without names fill the options in order. Words that are left over belong to the last one. */
function readUnnamed(text: string, options: readonly CommandOption[]): [string, string][] {
  const words = [...text.matchAll(/"[^"]*"|\S+/g)];
  if (words.length > 0 && options.length === 0) throw new Error(`No option is left for "${text.trim()}".`);
  return options.slice(0, words.length).map(({ name }, at) => {
    const word = words[at];
    return [name, unquote(at === options.length - 1 ? text.slice(word?.index).trim() : (word?.[0] ?? ''))];
  });
}

/** Reads `/roll sides: 6` as Discord's client shows it, and the shorter `/roll 6`. */
export function readCommandLine(
  line: string,
  runnables: readonly Runnable[],
): { command: Runnable; values: Map<string, string> } {
  const typed = line.trim().slice(1);
  const words = typed.toLowerCase().split(/\s+/);
  const command = runnables.find(({ name }) => name.split(' ').every((word, at) => word === words[at]));
  if (!command) {
    const known = runnables.map(({ name }) => `/${name}`).join(', ');
    throw new Error(known ? `There is no such command. Try ${known}.` : 'The bot has registered no commands yet.');
  }
  const rest = command.name.split(' ').reduce((text, word) => text.trimStart().slice(word.length), typed);
  const labels = [...rest.matchAll(/"[^"]*"|(?<=^|\s)([^\s:"]+):/g)].filter(([, label]) =>
    command.options.some(({ name }) => name === label),
  );
  const named = labels.map(({ 0: whole, 1: name = '', index }, at): [string, string] => [
    name,
    unquote(rest.slice(index + whole.length, labels[at + 1]?.index).trim()),
  ]);
  const unnamedOptions = command.options.filter(({ name }) => !named.some(([given]) => given === name));
  const unnamed = readUnnamed(rest.slice(0, labels[0]?.index), unnamedOptions);
  return { command, values: new Map([...unnamed, ...named].filter(([, value]) => value !== '')) };
}
