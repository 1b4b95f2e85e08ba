import { ApplicationCommandType, ComponentType, InteractionType } from 'discord-api-types/v10';
import type { Options } from '../commands/types.ts';
import type { Incoming } from '../host.ts';
import type { CustomIdPattern } from './custom-ids.ts';
import {
  descend,
  type GivenInput,
  type GivenOption,
  modalFields,
  optionValues,
  type Resolved,
  recordOf,
  resolveUser,
} from './inputs.ts';
import type { InteractionContext, RouteOptions } from './types.ts';

export interface Route extends RouteOptions {
  readonly module: string;
  /** For logs, metrics and cooldowns, such as `/config set` or `button poll:{id}`. */
  readonly label: string;
  readonly handler: (context: InteractionContext) => unknown;
}

export interface CommandRoute extends Route {
  readonly type: ApplicationCommandType;
  /** With its subcommands, such as `config set`. */
  readonly path: string;
  readonly guilds: readonly string[] | undefined;
  readonly options: Options | undefined;
}

export interface ComponentRoute extends Route {
  readonly kind: 'button' | 'select' | 'modal';
  readonly pattern: CustomIdPattern;
}

export interface Match {
  readonly kind: 'command' | 'autocomplete' | 'component';
  readonly route: Route;
  /** What the handler's context gains. */
  readonly inputs: object;
}

interface Given {
  readonly name?: string;
  readonly type?: ApplicationCommandType;
  readonly guild_id?: string;
  readonly target_id?: string;
  readonly options?: readonly GivenOption[];
  readonly resolved?: Resolved;
  readonly custom_id?: string;
  readonly component_type?: ComponentType;
  readonly values?: readonly string[];
  readonly components?: readonly GivenInput[];
}

const keyOf = (guildId: string | undefined, type: number | undefined, path: string): string =>
  `${guildId ?? 'global'} ${type} ${path}`;

/** Finds the handler of an interaction from its payload alone, so that it works after any restart. */
export class Routes {
  readonly #commands = new Map<string, CommandRoute>();
  readonly #components: readonly ComponentRoute[];

  constructor(commands: readonly CommandRoute[], components: readonly ComponentRoute[]) {
    for (const route of commands) {
      for (const guildId of route.guilds ?? [undefined]) {
        this.#commands.set(keyOf(guildId, route.type, route.path), route);
      }
    }
    this.#components = components.toSorted((a, b) => b.pattern.fixedParts - a.pattern.fixedParts);
  }

  /** Undefined if it is not ours. Another group or a `waitFor` may be the one to answer it. */
  find({ type, data }: Incoming['data']): Match | undefined {
    const given = (data ?? {}) as Given;
    if (type === InteractionType.ModalSubmit) {
      return this.#component('modal', given, { fields: modalFields(given.components) });
    }
    if (type === InteractionType.MessageComponent) {
      const kind = given.component_type === ComponentType.Button ? 'button' : 'select';
      return this.#component(kind, given, { values: given.values });
    }
    const [path, options] = descend(given.name ?? '', given.options);
    const route = this.#commands.get(keyOf(given.guild_id, given.type, path));
    if (!route) return undefined;
    if (type === InteractionType.ApplicationCommandAutocomplete) return suggestionMatch(route, options);
    if (type !== InteractionType.ApplicationCommand) return undefined;
    const { resolved, target_id = '' } = given;
    const target =
      route.type === ApplicationCommandType.User ? resolveUser(target_id, resolved) : resolved?.messages?.[target_id];
    return { kind: 'command', route, inputs: { options: optionValues(options, resolved), target } };
  }

  #component(kind: ComponentRoute['kind'], { custom_id = '' }: Given, inputs: object): Match | undefined {
    for (const route of this.#components) {
      const params = route.kind === kind ? route.pattern.match(custom_id) : undefined;
      if (params) return { kind: 'component', route, inputs: { ...inputs, params } };
    }
    return undefined;
  }
}

function suggestionMatch({ module, label, options }: CommandRoute, given: readonly GivenOption[]): Match {
  const focused = given.find((option) => option.focused);
  const option = focused && options?.[focused.name];
  const handler = (option && 'autocomplete' in option && option.autocomplete) || (() => []);
  return {
    kind: 'autocomplete',
    route: { module, label: `${label} autocomplete`, handler: handler as unknown as Route['handler'] },
    inputs: { value: String(focused?.value ?? ''), options: recordOf(given.map(({ name, value }) => [name, value])) },
  };
}
