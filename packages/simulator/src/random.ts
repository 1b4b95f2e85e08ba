/**
 * Each part of the simulator has its own sequence of random numbers, called a stream. Each generated guild and user has
 * one too. The streams of guilds count up from `firstGuild`, and the streams of users count down from `firstUser`.
 */
export const RANDOM_STREAM = {
  world: 1,
  gateway: 2,
  rest: 3,
  trafficContent: 4,
  trafficMix: 5,
  randomStep: 6,
  firstGuild: 1000,
  firstUser: -2,
} as const;

/**
 * A small seeded random number generator, so that one seed always gives the same world. It hashes a counter that rises
 * by a fixed odd step (a Weyl sequence).
 */
export class Random {
  #state: number;

  /**
   * Each `stream` of one seed is an independent sequence, so the numbers that one part of the simulator draws do not
   * affect another part.
   */
  constructor(seed: number, stream = 0) {
    this.#state = Math.imul(seed ^ 0x5bd1e995, 0x2c1b3c6d) ^ Math.imul(stream + 1, 0x297a2d39);
  }

  /** Returns a number from 0 up to, but not including, 1. The constants only mix the bits. */
  next(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.#state ^ (this.#state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }

  below(bound: number): number {
    return Math.floor(this.next() * bound);
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<T>(items: readonly T[]): T | undefined {
    return items[this.below(items.length)];
  }

  hex(length: number): string {
    let text = '';
    while (text.length < length)
      text += this.below(16 ** 6)
        .toString(16)
        .padStart(6, '0');
    return text.slice(0, length);
  }

  words(count: number): string {
    return Array.from({ length: count }, () => this.pick(WORDS)).join(' ');
  }
}

const WORDS =
  `amber anchor autumn beacon breeze canyon cedar comet copper coral delta ember falcon fern fjord glacier harbor
  heron indigo island jasper juniper kelp lagoon lantern maple meadow nebula oak orbit otter pebble pine quartz raven
  reef river saffron sparrow summit thistle tide tundra velvet walnut willow zephyr café`.split(/\s+/);
