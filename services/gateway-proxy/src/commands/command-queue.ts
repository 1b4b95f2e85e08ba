import { Semaphore } from '@shardyard/async';

/**
 * Runs a limited number of commands at once. Commands with the same key, which is usually their guild, run one after
 * another. So they keep their order, and a guild for which Discord does not answer takes only one of the places.
 */
export class CommandQueue {
  readonly #places: Semaphore;
  /** For each key, a promise that resolves when its newest command has ended. */
  readonly #lastByKey = new Map<string, Promise<void>>();

  constructor(maxRunning: number) {
    this.#places = new Semaphore(maxRunning);
  }

  run<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    const previous = this.#lastByKey.get(key) ?? Promise.resolve();
    const result = previous.then(() => this.#places.runExclusive(work));
    const forget = (): void => {
      if (this.#lastByKey.get(key) === last) this.#lastByKey.delete(key);
    };
    const last = result.then(forget, forget);
    this.#lastByKey.set(key, last);
    return result;
  }
}
