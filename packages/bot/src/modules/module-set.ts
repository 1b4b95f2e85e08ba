import { asError } from '../as-error.ts';
import { type CommandJson, toCommandJson } from '../commands/command-json.ts';
import { whyListenerCannotFire } from '../events/event-names.ts';
import { isInternalEvent, SHARD_EVENT_NAMES } from '../events/internal-events.ts';
import type { Failure, Middleware } from '../events/types.ts';
import type { Host } from '../host.ts';
import { Router } from '../interactions/router.ts';
import type { DeclaredTask } from '../tasks.ts';
import type { ErrorHook, Hook, ListenerHook, Registration } from './registration.ts';
import { mergeSettings, type Settings } from './settings.ts';

/** The scope of global commands. The scope of any other command is a guild id. */
export const GLOBAL_SCOPE = 'global';

/** The listeners and middleware of all modules, arranged for a quick lookup for each event. */
interface HookIndex {
  /** For each event that has a listener of its own: those listeners, together with the ones in `forAny`. */
  readonly byType: ReadonlyMap<string, readonly ListenerHook[]>;
  /** The listeners that get every event. */
  readonly forAny: readonly ListenerHook[];
  /** The Discord events that have a listener. It is undefined if some listener gets every event. */
  readonly types: readonly string[] | undefined;
  readonly middleware: readonly Hook<Middleware>[];
}

/**
 * The modules that run together, with their listeners, routes and tasks ready for dispatch. A reload creates a new set.
 */
export class ModuleSet {
  readonly registrations: readonly Registration[];
  readonly router: Router;
  readonly settings: Settings;
  readonly tasks: ReadonlyMap<string, DeclaredTask>;
  readonly timerNames: readonly string[];
  readonly functions: ReadonlyMap<string, (args: never) => unknown>;
  readonly #host: Host;
  #cachedIndex: HookIndex | undefined;

  constructor(host: Host, registrations: readonly Registration[]) {
    this.#host = host;
    this.registrations = registrations;
    this.router = new Router(this.#collect('commandRoutes'), this.#collect('componentRoutes'));
    this.settings = mergeSettings(this.#collect('settings'), host.cooldowns);
    this.tasks = new Map(this.#collect('tasks').map((task) => [task.name, task]));
    this.timerNames = this.#collect('timerNames');
    this.functions = new Map(this.#collect('functions').map(({ label, handler }) => [label, handler]));
    for (const registration of registrations) {
      registration.onChange = () => {
        this.#cachedIndex = undefined;
      };
    }
  }

  get names(): string[] {
    return this.registrations.map(({ name }) => name);
  }

  /** The Discord events that have a listener. It is undefined if some listener wants every event. */
  get wantedTypes(): readonly string[] | undefined {
    return this.#index().types;
  }

  get wantsShardEvents(): boolean {
    return SHARD_EVENT_NAMES.some((name) => this.listenersOf(name).length > 0);
  }

  get middleware(): readonly Hook<Middleware>[] {
    return this.#index().middleware;
  }

  listenersOf(type: string): readonly ListenerHook[] {
    const { byType, forAny } = this.#index();
    return byType.get(type) ?? (isInternalEvent(type) ? [] : forAny);
  }

  /** The commands in Discord's JSON form, by guild id or `GLOBAL_SCOPE`. */
  commandsByScope(): Map<string, CommandJson[]> {
    const scopes = new Map<string, CommandJson[]>([[GLOBAL_SCOPE, []]]);
    for (const command of this.#collect('commands')) {
      for (const scope of command.definition.guilds ?? [GLOBAL_SCOPE]) {
        scopes.set(scope, [...(scopes.get(scope) ?? []), toCommandJson(command)]);
      }
    }
    return scopes;
  }

  /** Returns a warning for each listener that can never be called. `intents` names the enabled intents. */
  warnings(intents: readonly string[]): string[] {
    const sentences = this.#collect('listeners').flatMap(({ module, type }) => {
      const reason = type && !isInternalEvent(type) && whyListenerCannotFire(type, intents);
      return reason ? `Module ${module} listens for ${type}, ${reason}` : [];
    });
    return [...new Set(sentences)];
  }

  /** Calls the error handlers for this event type, and then the general ones. If one throws, that is only logged. */
  async callErrorHandlers(
    failure: Omit<Failure, 'context'>,
    contextFor?: (hook: ErrorHook) => Failure['context'],
  ): Promise<void> {
    const { type } = failure;
    const hooks = this.#collect('errorHooks');
    const specific = hooks.filter((hook) => type !== undefined && hook.type === type);
    const general = hooks.filter((hook) => hook.type === undefined);
    for (const hook of [...specific, ...general]) {
      try {
        await hook.handler({ ...failure, context: contextFor?.(hook) });
      } catch (error) {
        this.#host.tools.log.error({ err: asError(error), module: hook.module }, 'An error handler failed.');
      }
    }
  }

  /** Joins one list or set from all the registrations. */
  #collect<Field extends keyof Registration>(
    field: Field,
  ): (Registration[Field] extends Iterable<infer Item> ? Item : never)[] {
    return this.registrations.flatMap((registration) => [...(registration[field] as Iterable<never>)]);
  }

  #index(): HookIndex {
    if (this.#cachedIndex) return this.#cachedIndex;
    const listeners = this.#collect('listeners');
    const forAny = listeners.filter(({ type }) => type === undefined);
    const types = [...new Set(listeners.flatMap(({ type }) => type ?? []))];
    const gets = (hook: ListenerHook, type: string): boolean =>
      hook.type === type || (hook.type === undefined && !isInternalEvent(type));
    this.#cachedIndex = {
      byType: new Map(types.map((type) => [type, listeners.filter((hook) => gets(hook, type))])),
      forAny,
      types: forAny.length > 0 ? undefined : types.filter((type) => !isInternalEvent(type)),
      middleware: this.#collect('middleware'),
    };
    return this.#cachedIndex;
  }
}
