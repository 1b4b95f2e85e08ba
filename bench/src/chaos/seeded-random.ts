import { createHash } from 'node:crypto';

/** Makes the random choices of a chaos run. The same seed gives the same choices. */
export class SeededRandom {
  readonly #seed: number;
  #draws = 0;

  constructor(seed: number) {
    this.#seed = seed;
  }

  /** A whole number from 0 up to, but not including, the limit. */
  below(limit: number): number {
    return (
      createHash('sha256')
        .update(`${this.#seed} ${this.#draws++}`)
        .digest()
        .readUInt32BE() % limit
    );
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)] as T;
  }

  /** Yields the choices in random order, without end. Each comes once before any comes again. */
  *shuffled<T>(choices: readonly T[]): Generator<T, never> {
    for (let remaining: T[] = []; ; ) {
      if (remaining.length === 0) remaining = [...choices];
      yield* remaining.splice(this.below(remaining.length), 1);
    }
  }
}
