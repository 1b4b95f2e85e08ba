import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { type Build, commandOf, releases, runToEnd, workingTree } from './builds.ts';

/** The entries under one heading of a help text, each on one line. */
function entriesUnder(heading: string, help: string): string[] {
  const section = help.split('\n\n').find((part) => part.startsWith(`${heading}:\n`)) ?? '';
  const entries = section.split(/\n {2}(?=\S)/).slice(1);
  return entries.map((entry) => entry.replace(/\n +/g, ' '));
}

const choicesIn = (entry: string): string[] => /choices: ((?:"[^"]*"(?:, )?)+)/.exec(entry)?.[1]?.split(', ') ?? [];

/** Every command, argument, flag and choice that the help of a command and of its subcommands shows. */
async function readUsage(build: Build, path: readonly string[] = []): Promise<string[]> {
  const { code, output } = await runToEnd(commandOf(build, [...path, '--help']));
  expect(code, output).toBe(0);
  const command = ['shardyard', ...path].join(' ');
  const usage = [command];
  // A caller does not see the name of an argument, only its place.
  const places = /^Usage: .*/.exec(output)?.[0].match(/[<[](?!options|command)[^>\]]+/g) ?? [];
  usage.push(...places.map((name, place) => `${command} <argument ${place + 1}${name.endsWith('...') ? '...' : ''}>`));
  for (const [place, entry] of entriesUnder('Arguments', output).entries()) {
    usage.push(...choicesIn(entry).map((choice) => `${command} <argument ${place + 1}> ${choice}`));
  }
  for (const entry of entriesUnder('Options', output)) {
    const [term = ''] = entry.split('  ');
    for (const flag of term.match(/(?<!\S)-[\w-]+/g) ?? []) {
      usage.push(`${command} ${flag}${term.includes('<') ? ' <value>' : ''}`);
      usage.push(...choicesIn(entry).map((choice) => `${command} ${flag} ${choice}`));
    }
  }
  const subcommands = entriesUnder('Commands', output).flatMap((entry) => entry.split(' ', 1));
  for (const name of subcommands) if (name !== 'help') usage.push(...(await readUsage(build, [...path, name])));
  return usage;
}

/** Longer than any variable may be. */
const TOO_LONG = 'x'.repeat(70_000);
/** The operating system limits the size of the whole environment. */
const VARIABLES_PER_RUN = 10;

/** A build names a variable with a bad value only if it reads that variable. */
async function unreadVariables(build: Build, names: readonly string[], command = 'status'): Promise<string[]> {
  const unread: string[] = [];
  for (let from = 0; from < names.length; from += VARIABLES_PER_RUN) {
    const some = names.slice(from, from + VARIABLES_PER_RUN);
    const env = Object.fromEntries(some.map((name) => [name, TOO_LONG]));
    const words = (await runToEnd(commandOf(build, [command], env))).output.split(/\W+/);
    unread.push(...some.filter((name) => !words.includes(name)));
  }
  return unread;
}

describe.each(releases)('the command line of $name', (release) => {
  test('every command, argument, flag and choice is still there', async () => {
    const [before, now] = await Promise.all([readUsage(release), readUsage(workingTree)]);
    // This fails if the help has a layout that `readUsage` cannot read.
    expect(before).toContain('shardyard dead-letters list --json');
    expect(before.filter((entry) => !now.includes(entry))).toEqual([]);
  });

  test('every variable is still read', async () => {
    const example = readFileSync(join(release.root, '.env.example'), 'utf8');
    const names = example.match(/(?<=^(?:# )?)[A-Z][A-Z\d_]+(?==)/gm) ?? [];
    expect(names).toContain('REDIS_PREFIX');
    const [before, unread] = await Promise.all([unreadVariables(release, names), unreadVariables(workingTree, names)]);
    // Only `doctor` checks the variables that are for Compose.
    const now = await unreadVariables(workingTree, unread, 'doctor');
    expect({ before, now }).toEqual({ before: [], now: [] });
  });
});
