import { createHash } from 'node:crypto';

/** Every choice of a run, from its seed. */
export class Dice {
  readonly #seed: number;
  #rolls = 0;

  constructor(seed: number) {
    this.#seed = seed;
  }

  below(limit: number): number {
    return (
      createHash('sha256')
        .update(`${this.#seed} ${this.#rolls++}`)
        .digest()
        .readUInt32BE() % limit
    );
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)] as T;
  }

  /** Deals every choice once before any comes again. */
  *deal<T>(choices: readonly T[]): Generator<T, never> {
    for (let deck: T[] = []; ; ) {
      if (deck.length === 0) deck = [...choices];
      yield* deck.splice(this.below(deck.length), 1);
    }
  }
}
