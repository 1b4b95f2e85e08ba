import { ApplicationCommandType } from 'discord-api-types/v10';
import type { Bot } from '../bot.ts';
import { cooldownProblem } from '../commands/cooldown.ts';
import { type CommandNode, commandLabel } from '../commands/describe.ts';
import type { CommandGroup, Placement } from '../commands/types.ts';
import { checkEventName } from '../events/names.ts';
import { waitsOf } from '../events/waits.ts';
import type { Host } from '../host.ts';
import { CustomIdPattern } from '../interactions/custom-ids.ts';
import type { ComponentRoute, Route } from '../interactions/routes.ts';
import type { RouteOptions } from '../interactions/types.ts';
import { checkTask } from '../tasks.ts';
import type { ErrorHook, ListenerHook, Registration } from './registration.ts';

type Definition = CommandNode['definition'] & RouteOptions<never>;

const MAX_HOOKS = 10_000;
const { ChatInput, User, Message } = ApplicationCommandType;

function callable<Handler>(handler: Handler, what: string): Handler {
  if (typeof handler !== 'function') throw new TypeError(`${what} needs a function as its handler.`);
  return handler;
}

/** The `bot` that one module is given. All that it adds lands in the module's registration. */
export function createBot(host: Host, registration: Registration): Bot {
  const module = registration.name;
  const counts = new Map<string, number>();

  function labelFor(kind: string): string {
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    return `${module} ${kind} ${counts.get(kind)}`;
  }

  function add<Item extends { handler: unknown }>(hooks: Set<Item>, hook: Item, what: string): () => boolean {
    callable(hook.handler, what);
    if (hooks.size >= MAX_HOOKS) throw new RangeError(`Module ${module} has 10,000 listeners. Remove the old ones.`);
    hooks.add(hook);
    registration.onChange?.();
    return () => {
      registration.onChange?.();
      return hooks.delete(hook);
    };
  }

  function listen(fields: Pick<ListenerHook, 'type' | 'mode' | 'handler'>, options?: RouteOptions<never>): () => void {
    const sequential = options?.sequential as ListenerHook['sequential'];
    const hook = { ...fields, module, label: labelFor(fields.type ?? 'any'), sequential, remove: () => remove() };
    const remove: () => boolean = add(registration.listeners, hook, fields.type ?? 'A listener');
    return () => void remove();
  }

  function listenFor(
    type: string,
    mode: 'on' | 'once',
    handler: ListenerHook['handler'],
    options?: RouteOptions<never>,
  ) {
    checkEventName(type);
    return listen({ type, mode, handler }, options);
  }

  function whileLoading(what: string): void {
    if (!registration.isLoaded) return;
    throw new Error(`${what} must be added while the module loads, so that every replica has it.`);
  }

  function routeOf(label: string, handler: unknown, options: RouteOptions<never> = {}): Route {
    whileLoading(label);
    const { ephemeral, cooldown, sequential } = options as RouteOptions;
    const problem = cooldown && cooldownProblem(cooldown);
    if (problem) throw new TypeError(`${label}: cooldown.${problem}.`);
    return { module, label, handler: callable(handler, label) as Route['handler'], ephemeral, cooldown, sequential };
  }

  function addRoute(type: number, path: string, { guilds }: Placement, definition: Definition, handler: unknown): void {
    const route = routeOf(commandLabel(type, path), handler, definition);
    registration.commandRoutes.push({ ...route, type, path, guilds, options: definition.options });
  }

  function addCommand(type: number, definition: Definition, handler: unknown): void {
    if (typeof definition !== 'object') throw new TypeError('A command starts with { name, description }.');
    addRoute(type, definition.name, definition, definition, handler);
    registration.commands.push({ module, type, definition });
  }

  function groupOf(path: string, placement: Placement, children: CommandNode[]): CommandGroup {
    whileLoading(`/${path}`);
    return {
      command(definition, handler) {
        addRoute(ChatInput, `${path} ${definition.name}`, placement, definition, handler);
        children.push({ definition });
      },
      commandGroup(definition) {
        if (path.includes(' ')) throw new TypeError(`/${path}: Discord nests no deeper than group and subcommand.`);
        const node = { definition, children: [] };
        children.push(node);
        return groupOf(`${path} ${definition.name}`, placement, node.children);
      },
    };
  }

  const component =
    (kind: ComponentRoute['kind']) =>
    (customId: string, handler: unknown, options?: RouteOptions<never>): void => {
      const pattern = new CustomIdPattern(customId);
      registration.componentRoutes.push({ ...routeOf(`${kind} ${customId}`, handler, options), kind, pattern });
    };

  const { signal } = registration.unloaded;
  return {
    ...host.tools,
    ...waitsOf(host, { signal, watch: (request) => host.watch(request, signal) }, module),
    on: (type, handler, options) => listenFor(type, 'on', handler, options),
    once: (type, handler) => listenFor(type, 'once', handler),
    off(type, handler) {
      for (const hook of registration.listeners) if (hook.type === type && hook.handler === handler) hook.remove();
    },
    onAny: (handler) => listen({ type: undefined, mode: 'on', handler }),
    onRaw: (handler) => listen({ type: undefined, mode: 'raw', handler }),
    use: (handler) => add(registration.middleware, { module, label: labelFor('middleware'), handler }, 'Middleware'),
    onError(first: unknown, second?: unknown) {
      const [type, handler] = typeof first === 'string' ? [first, second] : [undefined, first];
      if (type !== undefined) checkEventName(type);
      const hook = { module, label: labelFor('error'), type, handler: handler as ErrorHook['handler'] };
      return add(registration.errorHooks, hook, 'onError');
    },
    command: (definition, handler) => addCommand(ChatInput, definition, handler),
    userCommand: (definition, handler) => addCommand(User, definition, handler),
    messageCommand: (definition, handler) => addCommand(Message, definition, handler),
    commandGroup(definition) {
      const children: CommandNode[] = [];
      const group = groupOf(definition.name, definition, children);
      registration.commands.push({ module, type: ChatInput, definition, children });
      return group;
    },
    button: component('button'),
    select: component('select'),
    modal: component('modal'),
    task(definition, handler) {
      const { name } = definition;
      checkTask(definition);
      whileLoading(`Task ${name}`);
      registration.tasks.push({ ...definition, module, handler: callable(handler, `Task ${name}`) });
      return { start: () => host.switchTask(name, true), cancel: () => host.switchTask(name, false) };
    },
    instance: host.peers.self,
    instances: () => host.peers.list(),
    answer(name, handler) {
      whileLoading(`Function ${name}`);
      registration.functions.push({ module, label: name, handler: callable(handler, `Function ${name}`) });
    },
    call: (instance, name, args, timeoutMs) => host.peers.call(instance, name, args, timeoutMs),
    callAll: (name, args, timeoutMs) => host.peers.callAll(name, args, timeoutMs),
    configure(settings) {
      whileLoading('A setting');
      registration.settings.push(settings);
    },
    onUnload: (cleanUp) => void registration.cleanUps.push(callable(cleanUp, 'onUnload')),
  };
}
