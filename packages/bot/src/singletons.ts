import { type Clock, withTimeout } from '@shardyard/async';
import { asError } from './as-error.ts';
import type { Tools } from './events/types.ts';

/** Something long-lived that modules share, such as a database pool. */
export interface Singleton<Value> {
  /** Identifies the singleton across modules and reloads. Up to 64 letters, digits, `-` or `_`. */
  readonly name: string;
  /** Runs once in each process, when the first module asks for the singleton. */
  readonly open: () => Value | Promise<Value>;
  /** Runs once, when no loaded module uses the singleton any more, or the process stops. */
  close?(value: Value): unknown;
}

/**
 * Adds types to a singleton, and does nothing else. Modules get its value from `bot.singleton`.
 *
 * ```ts
 * export const database = defineSingleton({ name: 'database', open: () => new Pool(), close: (pool) => pool.end() });
 * ```
 */
export function defineSingleton<Value>(singleton: Singleton<Value>): Singleton<Value> {
  return singleton;
}

/** One module's use of a singleton. */
export interface SingletonUse {
  readonly name: string;
  /** The source text of the `open` that this module gave. */
  readonly source: string;
  readonly value: Promise<unknown>;
  /** Closes the singleton if this was its last use. It never rejects. */
  release(): Promise<void>;
}

interface OpenSingleton {
  readonly definition: Singleton<unknown>;
  readonly value: Promise<unknown>;
  readonly uses: Set<SingletonUse>;
  /** The latest version of `open` that was used or warned about. */
  source: string;
}

const CLOSE_TIMEOUT_MS = 5_000;

/**
 * Keeps the open singletons of a process. A reload loads the new modules before it unloads the old ones, so a singleton
 * that both use is never without a user.
 */
export class Singletons {
  readonly #clock: Clock;
  readonly #log: Tools['log'];
  readonly #open = new Map<string, OpenSingleton>();
  readonly #closing = new Map<string, Promise<void>>();

  constructor(clock: Clock, log: Tools['log']) {
    this.#clock = clock;
    this.#log = log;
  }

  use(definition: Singleton<unknown>): SingletonUse {
    const { name } = definition;
    const source = String(definition.open);
    const singleton = this.#open.get(name) ?? this.#startOpening(definition);
    if (singleton.source !== source) {
      singleton.source = source;
      this.#log.warn(`Singleton ${name} is open already, so its new \`open\` applies after a restart of the handler.`);
    }
    const release = async (): Promise<void> => {
      if (singleton.uses.delete(use) && singleton.uses.size === 0) await this.#close(singleton);
    };
    const use: SingletonUse = { name, source, value: singleton.value, release };
    singleton.uses.add(use);
    return use;
  }

  #startOpening(definition: Singleton<unknown>): OpenSingleton {
    const { name } = definition;
    // An earlier singleton of this name may still hold a port or a file.
    const value = Promise.resolve(this.#closing.get(name)).then(() => definition.open());
    const singleton = { definition, value, uses: new Set<SingletonUse>(), source: String(definition.open) };
    this.#open.set(name, singleton);
    // The modules get the error. The next one that asks tries again.
    value.catch(() => this.#forget(singleton));
    return singleton;
  }

  #forget(singleton: OpenSingleton): void {
    const { name } = singleton.definition;
    if (this.#open.get(name) === singleton) this.#open.delete(name);
  }

  async #close(singleton: OpenSingleton): Promise<void> {
    const { definition, value } = singleton;
    const { name } = definition;
    this.#forget(singleton);
    const closed = value.then(
      (opened) => definition.close?.(opened),
      () => {},
    );
    const closing = withTimeout(this.#clock, CLOSE_TIMEOUT_MS, 'Closing', closed).then(
      () => {},
      (error) => this.#log.error({ err: asError(error), singleton: name }, 'A singleton failed to close.'),
    );
    this.#closing.set(name, closing);
    await closing;
    if (this.#closing.get(name) === closing) this.#closing.delete(name);
  }
}
