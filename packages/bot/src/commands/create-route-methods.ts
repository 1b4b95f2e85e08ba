import { ApplicationCommandType } from 'discord-api-types/v10';
import { CustomIdPattern } from '../interactions/custom-id-pattern.ts';
import type { CommandRoute, ComponentRoute, Route } from '../interactions/router.ts';
import type { ComponentOptions, RouteOptions } from '../interactions/types.ts';
import { accessOf } from './access.ts';
import { type CommandNode, commandLabel, type DeclaredCommand } from './command-json.ts';
import { findCooldownProblem } from './cooldown.ts';
import { findPermissionsProblem } from './permissions.ts';
import type { RouteMethods } from './route-methods.ts';
import type { CommandGroup, UserMenuDefinition } from './types.ts';
import { findComponentProblems } from './validate-command.ts';

type Definition = CommandNode['definition'] & RouteOptions<never> & Pick<UserMenuDefinition, 'below'>;

/** Where one module's commands and routes are recorded. */
export interface RouteRegistration {
  readonly name: string;
  readonly commands: DeclaredCommand[];
  readonly commandRoutes: CommandRoute[];
  readonly componentRoutes: ComponentRoute[];
}

const { ChatInput, User, Message } = ApplicationCommandType;

/** `assertStillLoading` throws if the module has finished loading. */
export function createRouteMethods(
  registration: RouteRegistration,
  assertStillLoading: (what: string) => void,
): RouteMethods {
  const module = registration.name;

  function checkPermissions(label: string, definition: Definition | ComponentOptions<never>): void {
    const problem = findPermissionsProblem(definition);
    if (problem) throw new TypeError(`${label}: ${problem}.`);
  }

  function createRoute(
    label: string,
    handler: unknown,
    options: Definition | ComponentOptions<never>,
    parents: readonly Definition[] = [],
  ): Route {
    assertStillLoading(label);
    const { ephemeral, cooldown, sequential } = options as RouteOptions;
    const problem = cooldown && findCooldownProblem(cooldown);
    if (problem) throw new TypeError(`${label}: cooldown.${problem}.`);
    checkPermissions(label, options);
    if (typeof handler !== 'function') throw new TypeError(`${label} needs a function as its handler.`);
    const access = accessOf([...parents, options]);
    return { module, label, handler: handler as Route['handler'], ephemeral, cooldown, sequential, access };
  }

  /** `parents` are the groups that the command is in, from the top down. */
  function addCommandRoute(
    type: number,
    parents: readonly Definition[],
    definition: Definition,
    handler: unknown,
  ): void {
    const path = [...parents, definition].map(({ name }) => name).join(' ');
    const route = createRoute(commandLabel(type, path), handler, definition, parents);
    const { guilds } = parents[0] ?? definition;
    const { options, below } = definition;
    registration.commandRoutes.push({ ...route, type, path, guilds, options, below });
  }

  function addCommand(type: number, definition: Definition, handler: unknown): void {
    if (typeof definition !== 'object') throw new TypeError('A command starts with { name, description }.');
    addCommandRoute(type, [], definition, handler);
    registration.commands.push({ module, type, definition });
  }

  function createGroup(parents: readonly Definition[], group: Definition, children: CommandNode[]): CommandGroup {
    const groups = [...parents, group];
    const label = `/${groups.map(({ name }) => name).join(' ')}`;
    assertStillLoading(label);
    checkPermissions(label, group);
    return {
      command(definition, handler) {
        addCommandRoute(ChatInput, groups, definition, handler);
        children.push({ definition });
      },
      commandGroup(definition) {
        if (parents.length > 0)
          throw new TypeError(`${label}: Discord does not allow a subcommand group inside another.`);
        const node = { definition, children: [] };
        children.push(node);
        return createGroup(groups, definition, node.children);
      },
    };
  }

  /** Creates `bot.button`, `bot.select` or `bot.modal`. */
  const componentMethod =
    (kind: ComponentRoute['kind']) =>
    (customId: string, handler: unknown, options: ComponentOptions<never> = {}): void => {
      const pattern = new CustomIdPattern(customId);
      const label = `${kind} ${customId}`;
      const [problem] = findComponentProblems(options);
      if (problem) throw new TypeError(`${label}: ${problem}.`);
      registration.componentRoutes.push({ ...createRoute(label, handler, options), kind, pattern });
    };

  return {
    command: (definition, handler) => addCommand(ChatInput, definition, handler),
    userCommand: (definition, handler) => addCommand(User, definition, handler),
    messageCommand: (definition, handler) => addCommand(Message, definition, handler),
    commandGroup(definition) {
      const children: CommandNode[] = [];
      const group = createGroup([], definition, children);
      registration.commands.push({ module, type: ChatInput, definition, children });
      return group;
    },
    button: componentMethod('button'),
    select: componentMethod('select'),
    modal: componentMethod('modal'),
  };
}
