import { withTimeout } from '@shardyard/async';
import { ApplicationCommandType } from 'discord-api-types/v10';
import type { BotModule } from '../bot.ts';
import { commandLabel } from '../commands/describe.ts';
import { commandProblems } from '../commands/rules.ts';
import type { Host } from '../host.ts';
import { asError } from '../thrown.ts';
import { createBot } from './create-bot.ts';
import { GLOBAL_SCOPE, ModuleSet } from './module-set.ts';
import { Registration } from './registration.ts';

const LOAD_LIMIT_MS = 30_000;
const UNLOAD_LIMIT_MS = 5_000;

/** The modules cannot run as they are. The message names each module and what to change. */
export class ModuleError extends Error {
  override readonly name = 'ModuleError';

  static from(module: string, thrown: unknown): ModuleError {
    const { message, stack = '' } = asError(thrown);
    const place = stack.split('\n').find((line) => /^\s+at /.test(line) && line.includes(`/${module}.`));
    return new ModuleError(`Module ${module} failed to load: ${message.trim()}${place ? ` (${place.trim()})` : ''}`);
  }
}

/** What two modules cannot both have, and what there can be too many of. */
function conflictsIn(registrations: readonly Registration[]): string[] {
  const problems: string[] = [];
  const claimants = new Map<string, string>();
  const counts = new Map<string, number>();
  for (const { name: module, commands, componentRoutes, tasks, functions } of registrations) {
    const claim = (what: string, key = what): void => {
      const other = claimants.get(key);
      if (other !== undefined) problems.push(`Module ${module}: ${what} is already defined in module ${other}.`);
      claimants.set(key, module);
    };
    for (const { type, definition } of commands) {
      const label = commandLabel(type, definition.name);
      const most = type === ApplicationCommandType.ChatInput ? 100 : 15;
      for (const scope of definition.guilds ?? [GLOBAL_SCOPE]) {
        claim(`the name of ${label}`, `${scope} ${label}`);
        const count = (counts.get(`${scope} ${type}`) ?? 0) + 1;
        counts.set(`${scope} ${type}`, count);
        if (count === most + 1)
          problems.push(`Module ${module}: ${label} is one more than the ${most} Discord allows.`);
      }
    }
    for (const { kind, label, pattern } of componentRoutes) claim(label, `${kind} ${pattern.shape}`);
    for (const { name } of tasks) claim(`task ${name}`);
    for (const { label } of functions) claim(`function ${label}`);
  }
  return [...new Set(problems)];
}

export async function unloadModules({ clock, tools }: Host, registrations: readonly Registration[]): Promise<void> {
  const unloading = registrations.map((registration) => {
    const complain = (error: unknown): void =>
      tools.log.error({ err: asError(error), module: registration.name }, 'A module failed to clean up.');
    return withTimeout(clock, UNLOAD_LIMIT_MS, 'Cleaning up', registration.unload(complain)).catch(complain);
  });
  await Promise.all(unloading);
}

/**
 * Runs the modules' functions and checks what they added, together with the modules that are kept.
 * On a ModuleError the new ones have been cleaned up, and the kept ones are untouched.
 */
export async function loadModules(
  host: Host,
  modules: ReadonlyMap<string, BotModule>,
  kept: readonly Registration[] = [],
): Promise<ModuleSet> {
  const fresh: Registration[] = [];
  const problems: string[] = [];
  for (const [name, module] of modules) {
    const registration = new Registration(name);
    fresh.push(registration);
    try {
      const loading = (async () => module(createBot(host, registration)))();
      await withTimeout(host.clock, LOAD_LIMIT_MS, 'Its function', loading);
      problems.push(...registration.commands.flatMap(commandProblems).map((problem) => `Module ${name}: ${problem}`));
    } catch (error) {
      problems.push(ModuleError.from(name, error).message);
    }
    registration.isLoaded = true;
  }
  const all = [...kept, ...fresh].sort((a, b) => (a.name < b.name ? -1 : 1));
  try {
    if (problems.length === 0) problems.push(...conflictsIn(all));
    if (problems.length === 0) return new ModuleSet(host, all);
  } catch (error) {
    problems.push(`The settings given to bot.configure failed: ${asError(error).message}`);
  }
  await unloadModules(host, fresh);
  throw new ModuleError(problems.join('\n'));
}
