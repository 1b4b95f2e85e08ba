import { Mutex } from '@shardyard/async';

/** One caller's request for the lock of a key. */
export interface LockRequest {
  /** Resolves when the caller has the lock. It is undefined if the lock was free, so the caller need not await. */
  readonly acquired: Promise<unknown> | undefined;
  /** Releases the lock, or gives up the wait for it. It is safe to call twice. */
  readonly release: () => void;
}

/** A first-come, first-served lock for each key. It makes `sequential` handlers run one at a time. */
export class KeyedMutex {
  /** Holds only the mutexes that are locked, so that old keys use no memory. */
  readonly #mutexes = new Map<string, Mutex>();

  request(key: string): LockRequest {
    const existing = this.#mutexes.get(key);
    const mutex = existing ?? new Mutex();
    this.#mutexes.set(key, mutex);
    // A free mutex is locked as soon as `acquire` returns, before its promise resolves.
    const acquiring = mutex.acquire();
    const releaseOnceAcquired = (unlock: () => void): void => {
      unlock();
      if (!mutex.isLocked() && this.#mutexes.get(key) === mutex) this.#mutexes.delete(key);
    };
    return {
      acquired: existing ? acquiring : undefined,
      // `acquiring` cannot reject, because nothing cancels the mutex.
      release: () => void acquiring.then(releaseOnceAcquired),
    };
  }
}
