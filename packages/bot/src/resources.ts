import { type Clock, withTimeout } from '@shardyard/async';
import { asError } from './as-error.ts';
import type { Tools } from './events/types.ts';

/** Something long-lived that modules share, such as a database pool. */
export interface Resource<Value> {
  /** Identifies the resource across modules and reloads. Up to 64 letters, digits, `-` or `_`. */
  readonly name: string;
  /** Runs once in each process, when the first module asks for the resource. */
  readonly open: () => Value | Promise<Value>;
  /** Runs once, when no loaded module uses the resource any more, or the process stops. */
  close?(value: Value): unknown;
}

/**
 * Adds types to a resource, and does nothing else. Modules get its value from `bot.resource`.
 *
 * ```ts
 * export const database = defineResource({ name: 'database', open: () => new Pool(), close: (pool) => pool.end() });
 * ```
 */
export function defineResource<Value>(resource: Resource<Value>): Resource<Value> {
  return resource;
}

/** One module's use of a resource. */
export interface ResourceUse {
  readonly name: string;
  /** The source text of the `open` that this module gave. */
  readonly source: string;
  readonly value: Promise<unknown>;
  /** Closes the resource if this was its last use. It never rejects. */
  release(): Promise<void>;
}

interface OpenResource {
  readonly definition: Resource<unknown>;
  readonly value: Promise<unknown>;
  readonly uses: Set<ResourceUse>;
  /** The latest version of `open` that was used or warned about. */
  source: string;
}

const CLOSE_TIMEOUT_MS = 5_000;

/**
 * Keeps the open resources of a process. A reload loads the new modules before it unloads the old ones, so a resource
 * that both use is never without a user.
 */
export class Resources {
  readonly #clock: Clock;
  readonly #log: Tools['log'];
  readonly #open = new Map<string, OpenResource>();
  readonly #closing = new Map<string, Promise<void>>();

  constructor(clock: Clock, log: Tools['log']) {
    this.#clock = clock;
    this.#log = log;
  }

  use(definition: Resource<unknown>): ResourceUse {
    const { name } = definition;
    const source = String(definition.open);
    const resource = this.#open.get(name) ?? this.#startOpening(definition);
    if (resource.source !== source) {
      resource.source = source;
      this.#log.warn(`Resource ${name} is open already, so its new \`open\` applies after a restart of the handler.`);
    }
    const release = async (): Promise<void> => {
      if (resource.uses.delete(use) && resource.uses.size === 0) await this.#close(resource);
    };
    const use: ResourceUse = { name, source, value: resource.value, release };
    resource.uses.add(use);
    return use;
  }

  #startOpening(definition: Resource<unknown>): OpenResource {
    const { name } = definition;
    // An earlier resource of this name may still hold a port or a file.
    const value = Promise.resolve(this.#closing.get(name)).then(() => definition.open());
    const resource = { definition, value, uses: new Set<ResourceUse>(), source: String(definition.open) };
    this.#open.set(name, resource);
    // The modules get the error. The next one that asks tries again.
    value.catch(() => this.#forget(resource));
    return resource;
  }

  #forget(resource: OpenResource): void {
    const { name } = resource.definition;
    if (this.#open.get(name) === resource) this.#open.delete(name);
  }

  async #close(resource: OpenResource): Promise<void> {
    const { definition, value } = resource;
    const { name } = definition;
    this.#forget(resource);
    const closed = value.then(
      (opened) => definition.close?.(opened),
      () => {},
    );
    const closing = withTimeout(this.#clock, CLOSE_TIMEOUT_MS, 'Closing', closed).then(
      () => {},
      (error) => this.#log.error({ err: asError(error), resource: name }, 'A resource failed to close.'),
    );
    this.#closing.set(name, closing);
    await closing;
    if (this.#closing.get(name) === closing) this.#closing.delete(name);
  }
}
