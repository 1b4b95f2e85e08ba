import { ApplicationCommandType, ComponentType, InteractionType } from 'discord-api-types/v10';
import type { Access, RankedTarget } from '../commands/access.ts';
import type { Rankers } from '../commands/permissions.ts';
import type { Options } from '../commands/types.ts';
import type { IncomingEvent } from '../host.ts';
import type { CustomIdPattern } from './custom-id-pattern.ts';
import {
  optionValues,
  type ReceivedInput,
  type ReceivedOption,
  type Resolved,
  recordWithoutPrototype,
  resolveSubcommand,
  resolveUser,
  selectionOf,
  submissionOf,
} from './inputs.ts';
import type { InteractionContext, RouteOptions } from './types.ts';

/** The handler of one command or component, with its options. */
export interface Route extends Pick<RouteOptions, 'ephemeral' | 'cooldown' | 'sequential'> {
  readonly module: string;
  /** Names the route in logs, metrics and cooldown keys, such as `/config set` or `button poll:{id}`. */
  readonly label: string;
  readonly handler: (context: InteractionContext) => unknown;
  /** Undefined if everyone may use the route everywhere. */
  readonly access: Access | undefined;
}

export interface CommandRoute extends Route {
  readonly type: ApplicationCommandType;
  /** The command's name followed by its subcommands, such as `config set`. */
  readonly path: string;
  readonly guilds: readonly string[] | undefined;
  readonly options: Options | undefined;
  /** For a user command: who must rank above its target. */
  readonly below: Rankers | undefined;
}

export interface ComponentRoute extends Route {
  readonly kind: 'button' | 'select' | 'modal';
  readonly pattern: CustomIdPattern;
}

export interface RouteMatch {
  readonly kind: 'command' | 'autocomplete' | 'component';
  readonly route: Route;
  /** The fields to add to the handler's context, such as `options` or `params`. */
  readonly inputs: object;
  /** The chosen members and roles whose rank must be checked. */
  readonly ranked?: readonly RankedTarget[];
}

/** The fields of an interaction's `data` that routing reads. Which ones are present depends on the interaction type. */
export interface InteractionData {
  readonly name?: string;
  readonly type?: ApplicationCommandType;
  readonly guild_id?: string;
  readonly target_id?: string;
  readonly options?: readonly ReceivedOption[];
  readonly resolved?: Resolved;
  readonly custom_id?: string;
  readonly component_type?: ComponentType;
  readonly values?: readonly string[];
  readonly components?: readonly ReceivedInput[];
}

const SIMILAR_PREFIX_LENGTH = 3;

const commandRouteKey = (guildId: string | undefined, type: number | undefined, path: string): string =>
  `${guildId ?? 'global'} ${type} ${path}`;

/**
 * Finds the handler of an interaction. It uses only the payload, so routing works on any instance and after a restart.
 */
export class Router {
  readonly #commands = new Map<string, CommandRoute>();
  readonly #components: readonly ComponentRoute[];

  constructor(commands: readonly CommandRoute[], components: readonly ComponentRoute[]) {
    for (const route of commands) {
      // A global command has no guilds. It is stored once, with undefined as its guild id.
      for (const guildId of route.guilds ?? [undefined]) {
        this.#commands.set(commandRouteKey(guildId, route.type, route.path), route);
      }
    }
    // The most specific patterns come first, because the first match is used.
    this.#components = components.toSorted((a, b) => b.pattern.fixedSegmentCount - a.pattern.fixedSegmentCount);
  }

  /**
   * Returns undefined if no route matches. That is no error: another group or a `waitFor` may answer the interaction.
   */
  find({ type, data }: IncomingEvent['data']): RouteMatch | undefined {
    const received = (data ?? {}) as InteractionData;
    if (type === InteractionType.ModalSubmit) {
      return this.#findComponent('modal', received, submissionOf(received.components, received.resolved));
    }
    if (type === InteractionType.MessageComponent) {
      const kind = received.component_type === ComponentType.Button ? 'button' : 'select';
      return this.#findComponent(kind, received, kind === 'select' ? selectionOf(received) : {});
    }
    const [path, options] = resolveSubcommand(received.name ?? '', received.options);
    const route = this.#commands.get(commandRouteKey(received.guild_id, received.type, path));
    if (!route) return undefined;
    if (type === InteractionType.ApplicationCommandAutocomplete) return matchAutocomplete(route, options);
    if (type !== InteractionType.ApplicationCommand) return undefined;
    const { resolved, target_id = '' } = received;
    const target =
      route.type === ApplicationCommandType.User ? resolveUser(target_id, resolved) : resolved?.messages?.[target_id];
    const values = optionValues(options, resolved);
    return {
      kind: 'command',
      route,
      inputs: { options: values, target },
      ranked: rankedTargets(route, values, target),
    };
  }

  /** The labels of the component routes whose pattern begins with the same letters as the id. */
  componentLabelsNear(customId: string): string[] {
    const start = customId.slice(0, SIMILAR_PREFIX_LENGTH).toLowerCase();
    return this.#components.flatMap(({ label, pattern }) =>
      pattern.shape.toLowerCase().startsWith(start) ? label : [],
    );
  }

  #findComponent(
    kind: ComponentRoute['kind'],
    { custom_id = '' }: InteractionData,
    inputs: object,
  ): RouteMatch | undefined {
    for (const route of this.#components) {
      const params = route.kind === kind ? route.pattern.match(custom_id) : undefined;
      if (params) return { kind: 'component', route, inputs: { ...inputs, params } };
    }
    return undefined;
  }
}

function rankedTargets(route: CommandRoute, values: Record<string, unknown>, target: unknown): RankedTarget[] {
  const ranked = route.below && target ? [{ target, below: route.below }] : [];
  for (const name in values) {
    const option = route.options?.[name];
    if (option && 'below' in option && option.below) ranked.push({ target: values[name] ?? {}, below: option.below });
  }
  return ranked as RankedTarget[];
}

/**
 * Routes to the `autocomplete` function of the option that the user is typing in. If it has none, nothing is suggested.
 */
function matchAutocomplete(
  { module, label, options, access }: CommandRoute,
  received: readonly ReceivedOption[],
): RouteMatch {
  const focused = received.find((option) => option.focused);
  const option = focused && options?.[focused.name];
  const autocomplete = option && 'autocomplete' in option ? option.autocomplete : undefined;
  const handler = autocomplete || (() => []);
  return {
    kind: 'autocomplete',
    route: { module, access, label: `${label} autocomplete`, handler: handler as unknown as Route['handler'] },
    inputs: {
      value: String(focused?.value ?? ''),
      options: recordWithoutPrototype(received.map(({ name, value }) => [name, value])),
    },
  };
}
