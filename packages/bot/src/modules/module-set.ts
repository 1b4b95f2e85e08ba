import { describeCommand, type Wire } from '../commands/describe.ts';
import { whySilent } from '../events/names.ts';
import type { Failure, Middleware } from '../events/types.ts';
import type { Host } from '../host.ts';
import { Routes } from '../interactions/routes.ts';
import type { DeclaredTask } from '../tasks.ts';
import { asError } from '../thrown.ts';
import type { ErrorHook, Hook, ListenerHook, Registration } from './registration.ts';
import { mergeSettings, type Settings } from './settings.ts';

/** The scope of the commands that are in no particular guild. */
export const GLOBAL_SCOPE = 'global';

interface Hooks {
  readonly byType: ReadonlyMap<string, readonly ListenerHook[]>;
  readonly forAny: readonly ListenerHook[];
  readonly types: readonly string[] | undefined;
  readonly middleware: readonly Hook<Middleware>[];
}

/** The modules that run together, arranged for dispatch. A reload makes a new set. */
export class ModuleSet {
  readonly registrations: readonly Registration[];
  readonly routes: Routes;
  readonly settings: Settings;
  readonly tasks: ReadonlyMap<string, DeclaredTask>;
  readonly functions: ReadonlyMap<string, (args: never) => unknown>;
  readonly #host: Host;
  #hooks: Hooks | undefined;

  constructor(host: Host, registrations: readonly Registration[]) {
    this.#host = host;
    this.registrations = registrations;
    this.routes = new Routes(this.#all('commandRoutes'), this.#all('componentRoutes'));
    this.settings = mergeSettings(this.#all('settings'), host.cooldowns);
    this.tasks = new Map(this.#all('tasks').map((task) => [task.name, task]));
    this.functions = new Map(this.#all('functions').map(({ label, handler }) => [label, handler]));
    for (const registration of registrations) {
      registration.onChange = () => {
        this.#hooks = undefined;
      };
    }
  }

  get names(): string[] {
    return this.registrations.map(({ name }) => name);
  }

  /** The events that have a listener, or undefined for all. */
  get wantedTypes(): readonly string[] | undefined {
    return this.#arranged().types;
  }

  get middleware(): readonly Hook<Middleware>[] {
    return this.#arranged().middleware;
  }

  listenersOf(type: string): readonly ListenerHook[] {
    const { byType, forAny } = this.#arranged();
    return byType.get(type) ?? forAny;
  }

  /** In Discord's form, by guild id or `GLOBAL_SCOPE`. */
  commandsByScope(): Map<string, Wire[]> {
    const scopes = new Map<string, Wire[]>([[GLOBAL_SCOPE, []]]);
    for (const command of this.#all('commands')) {
      for (const scope of command.definition.guilds ?? [GLOBAL_SCOPE]) {
        scopes.set(scope, [...(scopes.get(scope) ?? []), describeCommand(command)]);
      }
    }
    return scopes;
  }

  /** A sentence for each listener that cannot fire, given the names of the intents that are on. */
  warnings(intents: readonly string[]): string[] {
    const sentences = this.#all('listeners').flatMap(({ module, type }) => {
      const reason = type && whySilent(type, intents);
      return reason ? `Module ${module} listens for ${type}, ${reason}` : [];
    });
    return [...new Set(sentences)];
  }

  /** Tells the error handlers: those of the event first. It never rejects. */
  async report(
    failure: Omit<Failure, 'context'>,
    type?: string,
    contextFor?: (hook: ErrorHook) => Failure['context'],
  ): Promise<void> {
    const hooks = this.#all('errorHooks');
    const specific = hooks.filter((hook) => type !== undefined && hook.type === type);
    for (const hook of [...specific, ...hooks.filter((one) => one.type === undefined)]) {
      try {
        await hook.handler({ ...failure, context: contextFor?.(hook) });
      } catch (error) {
        this.#host.tools.log.error({ err: asError(error), module: hook.module }, 'An error handler failed.');
      }
    }
  }

  #all<Part extends keyof Registration>(
    part: Part,
  ): (Registration[Part] extends Iterable<infer Item> ? Item : never)[] {
    return this.registrations.flatMap((registration) => [...(registration[part] as Iterable<never>)]);
  }

  #arranged(): Hooks {
    if (this.#hooks) return this.#hooks;
    const listeners = this.#all('listeners');
    const forAny = listeners.filter(({ type }) => type === undefined);
    const types = [...new Set(listeners.flatMap(({ type }) => type ?? []))];
    this.#hooks = {
      byType: new Map(types.map((type) => [type, listeners.filter((hook) => (hook.type ?? type) === type)])),
      forAny,
      types: forAny.length > 0 ? undefined : types,
      middleware: this.#all('middleware'),
    };
    return this.#hooks;
  }
}
