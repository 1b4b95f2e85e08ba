export interface Turn {
  /** Resolves when all earlier turns have been released. Undefined if there are none. */
  readonly before: Promise<unknown> | undefined;
  /** Safe to call twice, and before the turn has come. */
  readonly release: () => void;
}

/** A first-come queue for each key. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  join(key: string): Turn {
    const before = this.#last.get(key);
    let release = (): void => {};
    const released = new Promise<void>((resolve) => {
      release = resolve;
    });
    const over: Promise<unknown> = Promise.all([before, released]).then(() => {
      if (this.#last.get(key) === over) this.#last.delete(key);
    });
    this.#last.set(key, over);
    return { before, release };
  }
}
