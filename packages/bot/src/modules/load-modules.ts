import { withTimeout } from '@shardyard/async';
import { ApplicationCommandType } from 'discord-api-types/v10';
import { asError } from '../as-error.ts';
import type { BotModule } from '../bot.ts';
import { commandLabel } from '../commands/command-json.ts';
import { validateCommand } from '../commands/validate-command.ts';
import type { Host } from '../host.ts';
import { createBot } from './create-bot.ts';
import { GLOBAL_SCOPE, ModuleSet } from './module-set.ts';
import { Registration } from './registration.ts';

const LOAD_TIMEOUT_MS = 30_000;
const UNLOAD_TIMEOUT_MS = 5_000;
/**
 * Discord's limits for one scope, which is the global list of commands or one guild's list. User commands and message
 * commands are counted separately.
 */
const MAX_SLASH_COMMANDS = 100;
const MAX_MENU_COMMANDS = 15;
const STACK_FRAME_LINE = /^\s+at /;

/** The modules cannot be loaded. The message names each faulty module and says what to change. */
export class ModuleError extends Error {
  override readonly name = 'ModuleError';

  /** Describes what a module threw while it loaded, with the line of the module's file if the stack shows it. */
  static from(module: string, thrown: unknown): ModuleError {
    const { message, stack = '' } = asError(thrown);
    const stackFrame = stack.split('\n').find((line) => STACK_FRAME_LINE.test(line) && line.includes(`/${module}.`));
    return new ModuleError(
      `Module ${module} failed to load: ${message.trim()}${stackFrame ? ` (${stackFrame.trim()})` : ''}`,
    );
  }
}

/** Finds names that two modules both define, and scopes that have more commands than Discord allows. */
function findConflicts(registrations: readonly Registration[]): string[] {
  const problems: string[] = [];
  const moduleByKey = new Map<string, string>();
  const counts = new Map<string, number>();
  for (const { name: module, commands, componentRoutes, tasks, timerNames, functions } of registrations) {
    const define = (what: string, key = what): void => {
      const other = moduleByKey.get(key);
      if (other !== undefined) problems.push(`Module ${module}: ${what} is already defined in module ${other}.`);
      moduleByKey.set(key, module);
    };
    for (const { type, definition } of commands) {
      const label = commandLabel(type, definition.name);
      const max = type === ApplicationCommandType.ChatInput ? MAX_SLASH_COMMANDS : MAX_MENU_COMMANDS;
      for (const scope of definition.guilds ?? [GLOBAL_SCOPE]) {
        define(`the name of ${label}`, `${scope} ${label}`);
        const count = (counts.get(`${scope} ${type}`) ?? 0) + 1;
        counts.set(`${scope} ${type}`, count);
        // Only the first command beyond the limit is reported.
        if (count === max + 1) problems.push(`Module ${module}: ${label} is one more than the ${max} Discord allows.`);
      }
    }
    for (const { kind, label, pattern } of componentRoutes) define(label, `${kind} ${pattern.shape}`);
    for (const { name } of tasks) define(`task ${name}`);
    for (const name of timerNames) define(`timer ${name}`);
    for (const { label } of functions) define(`function ${label}`);
  }
  return [...new Set(problems)];
}

/** Finds singletons that have one name and different definitions. One module would get a value of the wrong type. */
function findSingletonConflicts(registrations: readonly Registration[]): string[] {
  const uses = registrations.flatMap(({ name: module, singletons }) => singletons.map((use) => ({ ...use, module })));
  return uses.flatMap(({ name, source, module }) => {
    const first = uses.find((use) => use.name === name);
    if (!first || first.source === source) return [];
    return `Module ${module}: singleton ${name} is defined differently in module ${first.module}. Import one definition in both, or rename one.`;
  });
}

/** Cleans up the modules, and then releases their singletons. A step that fails or takes too long is only logged. */
export async function unloadModules(host: Host, registrations: readonly Registration[]): Promise<void> {
  await cleanUpModules(host, registrations);
  await releaseSingletons(registrations);
}

/** Runs the modules' `onUnload` functions. */
export async function cleanUpModules({ clock, tools }: Host, registrations: readonly Registration[]): Promise<void> {
  const unloading = registrations.map((registration) => {
    const logFailure = (error: unknown): void =>
      tools.log.error({ err: asError(error), module: registration.name }, 'A module failed to clean up.');
    return withTimeout(clock, UNLOAD_TIMEOUT_MS, 'Cleaning up', registration.unload(logFailure)).catch(logFailure);
  });
  await Promise.all(unloading);
}

/** Closes the singletons that no other module uses. */
export async function releaseSingletons(registrations: readonly Registration[]): Promise<void> {
  // A singleton may be built on an earlier one, so the later one closes first.
  for (const use of registrations.flatMap(({ singletons }) => singletons.splice(0)).reverse()) await use.release();
}

/**
 * Runs each module's function, and validates what it added. `kept` lists running modules that stay in the new set. If
 * this throws a ModuleError, the new modules have been unloaded again and the kept ones are unchanged.
 */
export async function loadModules(
  host: Host,
  modules: ReadonlyMap<string, BotModule>,
  kept: readonly Registration[] = [],
): Promise<ModuleSet> {
  const loaded: Registration[] = [];
  const problems: string[] = [];
  for (const [name, module] of modules) {
    const registration = new Registration(name);
    loaded.push(registration);
    try {
      // The async wrapper gives a promise even if the module's function is not async.
      const loading = (async () => module(createBot(host, registration)))();
      await withTimeout(host.clock, LOAD_TIMEOUT_MS, "The module's function", loading);
      problems.push(...registration.commands.flatMap(validateCommand).map((problem) => `Module ${name}: ${problem}`));
    } catch (error) {
      problems.push(ModuleError.from(name, error).message);
    }
    registration.isLoaded = true;
  }
  const all = [...kept, ...loaded].sort((a, b) => (a.name < b.name ? -1 : 1));
  try {
    if (problems.length === 0) problems.push(...findConflicts(all), ...findSingletonConflicts(loaded));
    if (problems.length === 0) return new ModuleSet(host, all);
  } catch (error) {
    problems.push(`The settings given to bot.configure failed: ${asError(error).message}`);
  }
  await unloadModules(host, loaded);
  throw new ModuleError(problems.join('\n'));
}
