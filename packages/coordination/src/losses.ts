import { Mutex, runInBackground } from '@shardyard/async';
import type { Loss } from '@shardyard/protocol';
import { defineScript, retryRedis } from '@shardyard/redis';
import type { CoordinationDeps } from './deps.ts';
import { lossesKey } from './keys.ts';

const addLossScript = defineScript<number>(new URL('./lua/add-loss.lua', import.meta.url));
const clearLossesScript = defineScript<string[]>(new URL('./lua/clear-losses.lua', import.meta.url));

const MAX_REASON_LENGTH = 500;

const parseNewestFirst = (stored: readonly string[]): Loss[] =>
  stored.map((json) => JSON.parse(json) as Loss).sort((a, b) => b.lastAt - a.lastAt);

/**
 * Logs and counts everything that a service drops or loses. The totals are kept in Redis, and `shardyard status` shows
 * them. During a Redis outage, new counts wait in memory.
 */
export class Losses {
  /** The counts that this instance has recorded, by kind. */
  readonly recordedHere: Map<string, number> = new Map();
  readonly #deps: CoordinationDeps;
  readonly #closed: AbortSignal;
  readonly #redact: (text: string) => string;
  /** The losses that the next save will write, by kind. */
  readonly #unsaved = new Map<string, Loss>();
  /** Saves run one at a time and in order, so that Redis ends up with the latest reason. */
  readonly #saveLock = new Mutex();

  /** Once `closed` aborts, counts that are not in Redis yet are no longer saved. */
  constructor(deps: CoordinationDeps, closed: AbortSignal, redact: (text: string) => string) {
    this.#deps = deps;
    this.#closed = closed;
    this.#redact = redact;
  }

  /** `reason` is a sentence for the operator. It is logged, unless a loss of this kind is waiting to be saved. */
  record(kind: string, count: number, reason: string): void {
    const { log, clock } = this.#deps;
    this.recordedHere.set(kind, (this.recordedHere.get(kind) ?? 0) + count);
    const unsavedCount = this.#unsaved.get(kind)?.count ?? 0;
    const lastReason = this.#redact(reason).slice(0, MAX_REASON_LENGTH);
    if (unsavedCount === 0) log.error({ loss: kind, count }, lastReason);

    const isSaveQueued = this.#unsaved.size > 0;
    this.#unsaved.set(kind, { kind, count: unsavedCount + count, lastAt: Math.round(clock.now()), lastReason });
    if (isSaveQueued) return;
    const saving = this.#saveLock.runExclusive(() => this.#save());
    runInBackground(saving, this.#closed);
  }

  /** Resolves when everything that was recorded before this call is in Redis. */
  async saved(): Promise<void> {
    // The lock is granted in order, so this waits for the saves that are queued now, and not for later ones.
    await this.#saveLock.runExclusive(() => {});
  }

  /** Returns the totals of all instances. */
  async read(): Promise<Loss[]> {
    return parseNewestFirst(await this.#deps.redis.hvals(lossesKey(this.#deps)));
  }

  /** Deletes the totals, and returns what they were. */
  async clear(): Promise<Loss[]> {
    return parseNewestFirst(await clearLossesScript(this.#deps.redis, [lossesKey(this.#deps)]));
  }

  async #save(): Promise<void> {
    const losses = [...this.#unsaved.values()];
    this.#unsaved.clear();
    for (const { kind, count, lastAt, lastReason } of losses) {
      await retryRedis(this.#deps, { doing: 'counting a loss', signal: this.#closed }, () =>
        addLossScript(this.#deps.redis, [lossesKey(this.#deps)], [kind, count, lastAt, lastReason]),
      );
    }
  }
}
