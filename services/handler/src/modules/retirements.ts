import { pause, runInBackground } from '@shardyard/async';
import { cleanUpModules, type Host, type ModuleSet, releaseSingletons } from '@shardyard/bot';

/** How long a step waits for the old modules' work to end, and how often it looks. */
const BEFORE_CLEAN_UP = { limitMs: 5_000, pollMs: 10 };
/** An hour is also the longest time that one `waitFor` can take. */
const BEFORE_RELEASE = { limitMs: 3_600_000, pollMs: 250 };

/** Unloads the modules that reloads have replaced, once the work that they had begun has ended. */
export class Retirements {
  /** Returns one object for each handler, timer and task that is running. */
  runningWork: () => readonly object[] = () => [];
  readonly #host: Host;
  readonly #cleanUps = new Set<Promise<void>>();
  readonly #releases = new Set<Promise<void>>();
  readonly #stopping = new AbortController();

  constructor(host: Host) {
    this.#host = host;
  }

  add(replaced: ModuleSet['registrations']): void {
    const work = new Set(this.runningWork());
    const hasSingletons = replaced.some(({ singletons }) => singletons.length > 0);
    const cleanUp = this.#whenEnded(work, BEFORE_CLEAN_UP).then(() => cleanUpModules(this.#host, replaced));
    track(this.#cleanUps, cleanUp);
    if (!hasSingletons) return;
    const ended = cleanUp.then(() => this.#whenEnded(work, BEFORE_RELEASE));
    track(
      this.#releases,
      ended.then(() => releaseSingletons(replaced)),
    );
  }

  /** Resolves when the `onUnload` functions of the replaced modules have run. */
  async whenCleanedUp(): Promise<void> {
    await Promise.all(this.#cleanUps);
  }

  /** Finishes every retirement without waiting for its work, for which the drain has waited already. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([...this.#cleanUps, ...this.#releases]);
  }

  async #whenEnded(work: ReadonlySet<object>, { limitMs, pollMs }: typeof BEFORE_CLEAN_UP): Promise<void> {
    const { clock } = this.#host;
    const deadline = clock.now() + limitMs;
    const isRunning = (): boolean => this.runningWork().some((one) => work.has(one));
    while (isRunning() && clock.now() < deadline && !this.#stopping.signal.aborted) await pause(clock, pollMs);
  }
}

function track(pending: Set<Promise<void>>, step: Promise<void>): void {
  pending.add(step);
  runInBackground(step.finally(() => pending.delete(step)));
}
