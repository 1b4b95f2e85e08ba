import { setMaxListeners } from 'node:events';
import type { DeclaredCommand } from '../commands/command-json.ts';
import type { EventContext, Failure, HandlerOptions, Middleware } from '../events/types.ts';
import type { CommandRoute, ComponentRoute } from '../interactions/router.ts';
import type { SingletonUse } from '../singletons.ts';
import type { DeclaredTask } from '../tasks.ts';
import type { BotSettings } from './settings.ts';

/** A function that a module has added, such as a listener or middleware. */
export interface Hook<Handler> {
  readonly module: string;
  /**
   * Identifies the hook. It must be the same on every instance, because it becomes part of each sent message's nonce,
   * the value by which Discord recognises a repeated message.
   */
  readonly label: string;
  readonly handler: Handler;
}

export interface ListenerHook extends Hook<(input: never) => unknown>, HandlerOptions<EventContext> {
  /** The event name. It is undefined if the listener gets every event. */
  readonly type: string | undefined;
  readonly mode: 'on' | 'once' | 'raw';
  /** Removes the listener. Returns false if it had already been removed. */
  readonly remove: () => boolean;
}

export interface ErrorHook extends Hook<(failure: Failure) => unknown> {
  readonly type: string | undefined;
}

/** Records everything that one version of one module has added through its `bot` object. */
export class Registration {
  readonly name: string;
  readonly listeners: Set<ListenerHook> = new Set();
  readonly middleware: Set<Hook<Middleware>> = new Set();
  readonly errorHooks: Set<ErrorHook> = new Set();
  readonly commands: DeclaredCommand[] = [];
  readonly commandRoutes: CommandRoute[] = [];
  readonly componentRoutes: ComponentRoute[] = [];
  readonly tasks: DeclaredTask[] = [];
  readonly timerNames: string[] = [];
  readonly singletons: SingletonUse[] = [];
  readonly functions: Hook<(args: never) => unknown>[] = [];
  readonly settings: BotSettings[] = [];
  readonly cleanUps: (() => unknown)[] = [];
  readonly unloadController: AbortController = new AbortController();
  /** Whether the module's function has returned. After that, the module can add hooks, but no commands or tasks. */
  isLoaded = false;
  /** Called when a hook is added or removed. */
  onChange: (() => void) | undefined;

  constructor(name: string) {
    this.name = name;
    // Each open `bot.waitFor` adds a listener to the signal, so Node's warning about many listeners is turned off.
    setMaxListeners(0, this.unloadController.signal);
  }

  /** Runs the module's `onUnload` functions in reverse order. If one fails, the others still run. */
  async unload(onFailure: (error: unknown) => void): Promise<void> {
    this.onChange = undefined;
    this.unloadController.abort(new Error(`Module ${this.name} was unloaded.`));
    // The list is emptied, so that a second call runs nothing again.
    const cleanUps = this.cleanUps.splice(0);
    for (const cleanUp of cleanUps.reverse()) {
      try {
        await cleanUp();
      } catch (error) {
        onFailure(error);
      }
    }
  }
}
