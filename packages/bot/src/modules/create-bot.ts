import type { Bot } from '../bot.ts';
import { checkName } from '../check-name.ts';
import { createRouteMethods } from '../commands/create-route-methods.ts';
import { checkEventName } from '../events/event-names.ts';
import { createWaitMethods } from '../events/handler-context.ts';
import { botEventType, SHARD_EVENT_NAMES, timerEventType } from '../events/internal-events.ts';
import type { Host } from '../host.ts';
import { checkNoticeSettings } from '../interactions/notices.ts';
import type { RouteOptions } from '../interactions/types.ts';
import { postMessage } from '../messages.ts';
import type { Singleton } from '../singletons.ts';
import { checkTask } from '../tasks.ts';
import { createTimer, serializeData } from '../timers.ts';
import type { ErrorHook, ListenerHook, Registration } from './registration.ts';

const MAX_HOOKS_PER_KIND = 10_000;

function requireFunction<Handler>(handler: Handler, what: string): Handler {
  if (typeof handler !== 'function') throw new TypeError(`${what} needs a function as its handler.`);
  return handler;
}

/** The type of the event that `on`, `once` or `off` was given. */
function eventTypeOf(event: unknown): string {
  if (typeof event === 'object') return botEventType(event);
  checkEventName(event);
  return event as string;
}

/** Creates the `bot` object for one module. Everything that the module adds is recorded in its registration. */
export function createBot(host: Host, registration: Registration): Bot {
  const module = registration.name;
  const hookCountByName = new Map<string, number>();

  /**
   * A hook is a listener, middleware or error handler. Hooks are numbered separately for each event name, for
   * middleware and for error handlers, in the order in which they are added. So a hook that is added while the module
   * loads has the same label on every instance. The label is part of a reply's nonce, which lets Discord recognise the
   * reply if another instance handles the event again.
   */
  function nextLabel(name: string): string {
    const count = (hookCountByName.get(name) ?? 0) + 1;
    hookCountByName.set(name, count);
    return `${module} ${name} ${count}`;
  }

  /** Returns a function that removes the hook. That function returns false if the hook was already removed. */
  function addHook<Item extends { handler: unknown }>(hooks: Set<Item>, hook: Item, what: string): () => boolean {
    requireFunction(hook.handler, what);
    if (hooks.size >= MAX_HOOKS_PER_KIND)
      throw new RangeError(`Module ${module} has 10,000 listeners, middleware or error handlers. Remove the old ones.`);
    hooks.add(hook);
    registration.onChange?.();
    return () => {
      registration.onChange?.();
      return hooks.delete(hook);
    };
  }

  function addListener(
    fields: Pick<ListenerHook, 'type' | 'mode' | 'handler'>,
    options?: RouteOptions<never>,
  ): () => void {
    const sequential = options?.sequential as ListenerHook['sequential'];
    // `bot.off` calls the hook's `remove`, which is defined below.
    const hook = { ...fields, module, label: nextLabel(fields.type ?? 'any'), sequential, remove: () => remove() };
    const remove: () => boolean = addHook(registration.listeners, hook, fields.type ?? 'A listener');
    return () => {
      remove();
    };
  }

  function addEventListener(
    event: unknown,
    mode: 'on' | 'once',
    handler: ListenerHook['handler'],
    options?: RouteOptions<never>,
  ) {
    const type = eventTypeOf(event);
    if (SHARD_EVENT_NAMES.includes(type)) assertStillLoading(`A listener for ${type}`);
    return addListener({ type, mode, handler }, options);
  }

  /** Throws if the module has finished loading. */
  function assertStillLoading(what: string): void {
    if (!registration.isLoaded) return;
    throw new Error(`${what} must be added while the module loads, so that every instance has it.`);
  }

  /** The other modules are not running yet, and a reload would wait for this one. */
  function assertLoaded(what: string): void {
    if (!registration.isLoaded) throw new Error(`${what} cannot be used while the module loads. Call it in a handler.`);
  }

  /** Creates a method of `bot.modules`. */
  const moduleMethod =
    <Args extends unknown[], Result>(name: string, method: (...args: Args) => Promise<Result>) =>
    async (...args: Args): Promise<Result> => {
      assertLoaded(`bot.modules.${name}`);
      return method(...args);
    };

  const { signal } = registration.unloadController;
  return {
    ...host.tools,
    // This adds `waitFor` and `stream`.
    ...createWaitMethods(host, { signal, watch: (request) => host.watch(request, signal) }, module),
    on: (event: unknown, handler: ListenerHook['handler'], options?: RouteOptions<never>) =>
      addEventListener(event, 'on', handler, options),
    once: (event: unknown, handler: ListenerHook['handler']) => addEventListener(event, 'once', handler),
    off(event: unknown, handler: unknown) {
      const type = typeof event === 'object' ? botEventType(event) : event;
      for (const hook of registration.listeners) if (hook.type === type && hook.handler === handler) hook.remove();
    },
    async emit(event: unknown, data?: unknown) {
      const type = botEventType(event);
      assertLoaded('bot.emit');
      await host.emit(type, serializeData(type, data));
    },
    onAny: (handler) => addListener({ type: undefined, mode: 'on', handler }),
    onRaw: (handler) => addListener({ type: undefined, mode: 'raw', handler }),
    use: (handler) =>
      addHook(registration.middleware, { module, label: nextLabel('middleware'), handler }, 'Middleware'),
    onError(first: unknown, second?: unknown) {
      const [type, handler] = typeof first === 'string' ? [first, second] : [undefined, first];
      if (type !== undefined) checkEventName(type);
      const hook = { module, label: nextLabel('error'), type, handler: handler as ErrorHook['handler'] };
      return addHook(registration.errorHooks, hook, 'onError');
    },
    ...createRouteMethods(registration, assertStillLoading),
    send: (channelId, message) => postMessage(host.tools.rest, channelId, message),
    task(definition, handler) {
      const { name } = definition;
      checkTask(definition);
      assertStillLoading(`Task ${name}`);
      registration.tasks.push({ ...definition, module, handler: requireFunction(handler, `Task ${name}`) });
      return { start: () => host.setTaskEnabled(name, true), cancel: () => host.setTaskEnabled(name, false) };
    },
    timer(name, handler) {
      checkName('Timer', name);
      assertStillLoading(`Timer ${name}`);
      addListener({ type: timerEventType(name), mode: 'on', handler });
      registration.timerNames.push(name);
      return createTimer(host.timers, name);
    },
    async singleton<Value>(singleton: Singleton<Value>) {
      if (typeof singleton?.open !== 'function') throw new TypeError('A singleton is { name, open, close }.');
      checkName('Singleton', singleton.name);
      if (registration.isLoaded)
        throw new Error(`Ask for singleton ${singleton.name} while the module loads, so that a reload keeps it open.`);
      const use = host.singletons.use(singleton);
      registration.singletons.push(use);
      return (await use.value) as Value;
    },
    modules: {
      list: moduleMethod('list', () => host.modules.list()),
      load: moduleMethod('load', (name: string) => host.modules.load(name)),
      unload: moduleMethod('unload', (name: string) => host.modules.unload(name)),
      reload: moduleMethod('reload', () => host.modules.reload()),
    },
    instance: host.peers.self,
    instances: () => host.peers.list(),
    // This registers a function that other instances can run with `bot.call`.
    answer(name, handler) {
      assertStillLoading(`Function ${name}`);
      registration.functions.push({ module, label: name, handler: requireFunction(handler, `Function ${name}`) });
    },
    call: (instance, name, args, timeoutMs) => host.peers.call(instance, name, args, timeoutMs),
    callAll: (name, args, timeoutMs) => host.peers.callAll(name, args, timeoutMs),
    configure(settings) {
      assertStillLoading('A setting');
      checkNoticeSettings(settings);
      registration.settings.push(settings);
    },
    onUnload(cleanUp) {
      registration.cleanUps.push(requireFunction(cleanUp, 'onUnload'));
    },
  };
}
