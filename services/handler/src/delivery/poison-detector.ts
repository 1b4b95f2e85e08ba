import { retry } from '@shardyard/async';
import type { BrokerDeps, StreamAddress } from '@shardyard/broker';
import { defineScript, logRedisError } from '@shardyard/redis';

/** One strike beside others, and two alone. With its first delivery that is four dead processes. */
export const MOST_STRIKES = 3;
/** A slow event keeps the other redelivered ones waiting for no longer than this. */
const LONGEST_STAY_MS = 30_000;
const REMEMBER_MS = 7 * 86_400_000;

/** KEYS: strikes. ARGV: entry id, count, ms to keep. */
const setScript = defineScript<number>(`#!lua flags=allow-oom
if ARGV[2] == '0' then return redis.call('HDEL', KEYS[1], ARGV[1]) end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
return redis.call('PEXPIRE', KEYS[1], ARGV[3])
`);

/** One redelivered event's standing. A process that dies between `enter` and `leave` leaves it a strike. */
export interface Trial {
  readonly strikes: number;
  enter(): Promise<void>;
  /** Resolves once the strike is taken back. */
  leave(): Promise<void>;
  /** Leaves for good, and forgets the earlier strikes too. */
  end(): Promise<void>;
}

/**
 * Finds the event that keeps killing the process, without blaming those that were read or running beside it.
 * A redelivered event is given a strike before it starts, which is taken back when it ends. One that comes with a
 * strike runs while no other redelivered event does, so its further strikes are its own.
 */
export class Trials {
  readonly #link: BrokerDeps;
  readonly #group: string;
  readonly #waiting: { readonly isAlone: boolean; readonly admit: () => void }[] = [];
  readonly #never = new AbortController().signal;
  #inside = 0;
  #isTakenAlone = false;

  constructor(link: BrokerDeps, group: string) {
    this.#link = link;
    this.#group = group;
  }

  async open({ kind, partition }: StreamAddress, id: string): Promise<Trial> {
    const { redis, keys } = this.#link;
    const key = keys.inPartition(`${kind}-strikes:${this.#group}`, partition);
    const strikes = Number(await this.#persist(() => redis.hget(key, id)));
    const record = (count: number) => this.#persist(() => setScript(redis, [key], [id, count, REMEMBER_MS]));
    let state: 'outside' | 'inside' | 'ended' = 'outside';
    let steps = Promise.resolve();
    let release = (): void => {};
    const moveTo = (next: typeof state): Promise<void> => {
      steps = steps.then(async () => {
        if (state === next || state === 'ended') return;
        if (next === 'inside') release = await this.#admit(strikes > 0);
        await record({ inside: strikes + 1, outside: strikes, ended: 0 }[next]);
        if (next !== 'inside') release();
        state = next;
      });
      return steps;
    };
    return { strikes, enter: () => moveTo('inside'), leave: () => moveTo('outside'), end: () => moveTo('ended') };
  }

  #persist<T>(action: () => Promise<T>): Promise<T> {
    const onFailure = (error: unknown): void => logRedisError(this.#link, error, 'marking a redelivered event');
    return retry(action, { clock: this.#link.clock, signal: this.#never, onFailure });
  }

  /** Resolves with the function that makes room again. */
  async #admit(isAlone: boolean): Promise<() => void> {
    await new Promise<void>((admit) => {
      this.#waiting.push({ isAlone, admit });
      this.#admitWaiting();
    });
    let isInside = true;
    const release = (): void => {
      if (!isInside) return;
      isInside = false;
      cancel();
      this.#inside--;
      this.#admitWaiting();
    };
    const cancel = this.#link.clock.after(LONGEST_STAY_MS, release);
    return release;
  }

  #admitWaiting(): void {
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (this.#inside > 0 && (next.isAlone || this.#isTakenAlone)) return;
      this.#waiting.shift();
      this.#inside++;
      this.#isTakenAlone = next.isAlone;
      next.admit();
    }
  }
}
