// What the handler service imports. What bot authors import is in public.ts.

export { asError } from './as-error.ts';
export type { Bot, BotModule } from './bot.ts';
export type { CommandJson } from './commands/command-json.ts';
export type { CooldownLimiter } from './commands/cooldown.ts';
export { type CommandChange, commandKey, planCommands } from './commands/plan-commands.ts';
export { Dispatch, type ModuleFailure } from './dispatch.ts';
export { type InternalPayload, timerEventType } from './events/internal-events.ts';
export type { Store, Tools } from './events/types.ts';
export type * from './host.ts';
export type { Reply } from './messages.ts';
export { cleanUpModules, loadModules, ModuleError, releaseSingletons, unloadModules } from './modules/load-modules.ts';
export type { ModuleControl } from './modules/module-control.ts';
export { GLOBAL_SCOPE, type ModuleSet } from './modules/module-set.ts';
export * as publicApi from './public.ts';
export { Singletons } from './singletons.ts';
export { createTaskContext, type DeclaredTask } from './tasks.ts';
export type { TimerStore } from './timers.ts';
