import { setMaxListeners } from 'node:events';
import type { DeclaredCommand } from '../commands/describe.ts';
import type { EventContext, Failure, HandlerOptions, Middleware } from '../events/types.ts';
import type { CommandRoute, ComponentRoute } from '../interactions/routes.ts';
import type { DeclaredTask } from '../tasks.ts';
import type { BotSettings } from './settings.ts';

export interface Hook<Handler> {
  readonly module: string;
  /** Names it the same way on every instance, for nonces. */
  readonly label: string;
  readonly handler: Handler;
}

export interface ListenerHook extends Hook<(input: never) => unknown>, HandlerOptions<EventContext> {
  /** Undefined for every event. */
  readonly type: string | undefined;
  readonly mode: 'on' | 'once' | 'raw';
  /** Returns whether it was still there. */
  readonly remove: () => boolean;
}

export interface ErrorHook extends Hook<(failure: Failure) => unknown> {
  readonly type: string | undefined;
}

/** Everything that one version of one module has added. */
export class Registration {
  readonly name: string;
  readonly listeners: Set<ListenerHook> = new Set();
  readonly middleware: Set<Hook<Middleware>> = new Set();
  readonly errorHooks: Set<ErrorHook> = new Set();
  readonly commands: DeclaredCommand[] = [];
  readonly commandRoutes: CommandRoute[] = [];
  readonly componentRoutes: ComponentRoute[] = [];
  readonly tasks: DeclaredTask[] = [];
  readonly functions: Hook<(args: never) => unknown>[] = [];
  readonly settings: BotSettings[] = [];
  readonly cleanUps: (() => unknown)[] = [];
  readonly unloaded: AbortController = new AbortController();
  /** Whether its function has returned. Hooks can be added after that, but no commands or tasks. */
  isLoaded = false;
  /** Told when hooks come or go. */
  onChange: (() => void) | undefined;

  constructor(name: string) {
    this.name = name;
    // Each open wait listens.
    setMaxListeners(0, this.unloaded.signal);
  }

  /** Runs every clean-up, last first, even if one fails. */
  async unload(onFailure: (error: unknown) => void): Promise<void> {
    this.onChange = undefined;
    this.unloaded.abort(new Error(`Module ${this.name} was unloaded.`));
    for (const cleanUp of this.cleanUps.splice(0).reverse()) await (async () => cleanUp())().catch(onFailure);
  }
}
