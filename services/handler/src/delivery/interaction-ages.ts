import type { Clock } from '@shardyard/async';

const DISCORD_EPOCH_MS = 1_420_070_400_000;
const SAMPLES = 9;

/**
 * Works out when interactions were made, without trusting this machine's clock to agree with Discord's: one that ran
 * 3 s fast would make all of them look expired. The wait in the broker is measured on Redis's clock alone. The way
 * there counts only as far as it took longer than it usually seems to.
 */
export class InteractionAges {
  readonly #clock: Clock;
  readonly #apparentTrips: number[] = [];
  /** This process's clock minus Redis's. */
  #offsetMs = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  noteRedisTime(redisNow: number): void {
    this.#offsetMs = this.#clock.now() - redisNow;
  }

  /** On this process's clock. */
  readonly createdAt = (data: Readonly<Record<string, unknown>>, entryId: string): number => {
    const storedAt = Number.parseInt(entryId, 10);
    const trip = storedAt - (Number(data.id) / 2 ** 22 + DISCORD_EPOCH_MS);
    if (this.#apparentTrips.push(trip) > SAMPLES) this.#apparentTrips.shift();
    const usual = this.#apparentTrips.toSorted((a, b) => a - b)[this.#apparentTrips.length >> 1] ?? trip;
    return storedAt + this.#offsetMs - Math.max(0, trip - usual);
  };
}
