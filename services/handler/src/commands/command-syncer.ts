import { type Backoff, retry, runInBackground } from '@shardyard/async';
import { type ScopeResult, type SyncRequest, syncCommands } from './sync-commands.ts';

const RETRY_BACKOFF: Backoff = { firstMs: 500, maxMs: 60_000 };

/**
 * Registers the modules' commands with Discord after each load. It works in the background, and retries until the sync
 * succeeds or Discord refuses it. `status` shows its `state` and `problems`.
 */
export class CommandSyncer {
  state: 'pending' | 'synced' | 'failed' = 'pending';
  problems: readonly string[] = [];
  readonly #request: Omit<SyncRequest, 'wanted'>;
  #wanted: SyncRequest['wanted'] = new Map();
  #syncing: Promise<void> | undefined;
  #attemptWaiters: (() => void)[] = [];

  constructor(request: Omit<SyncRequest, 'wanted'>) {
    this.#request = request;
  }

  /** Starts to sync these commands. Resolves after the first attempt, whether or not it succeeded. */
  sync(wanted: SyncRequest['wanted']): Promise<void> {
    this.#wanted = wanted;
    this.state = 'pending';
    if (!this.#syncing) {
      const syncing = this.#syncUntilCurrent();
      runInBackground(syncing, this.#request.signal);
      // `runInBackground` reports a failure. `idle` only needs to know that the loop has ended.
      this.#syncing = syncing.catch(() => {});
    }
    return new Promise((resolve) => this.#attemptWaiters.push(resolve));
  }

  /** Resolves once no sync is under way. */
  async idle(): Promise<void> {
    await this.#syncing;
  }

  /** Syncs again if a reload changed the commands while a sync was running. */
  async #syncUntilCurrent(): Promise<void> {
    const { broker, signal } = this.#request;
    let synced: SyncRequest['wanted'] | undefined;
    try {
      while (synced !== this.#wanted) {
        const attempt = (): Promise<ScopeResult[]> => {
          synced = this.#wanted;
          return syncCommands({ ...this.#request, wanted: synced });
        };
        const onFailure = (error: unknown): void => {
          broker.log.warn({ err: error }, 'The commands could not be synced; trying again.');
          this.#finishAttempt('pending', [`The commands could not be synced: ${(error as Error).message}`]);
        };
        const results = await retry(attempt, { clock: broker.clock, signal, backoff: RETRY_BACKOFF, onFailure });
        this.#logResults(results);
        if (synced === this.#wanted) {
          const problems = results.flatMap(({ problem }) => problem ?? []);
          this.#finishAttempt(problems.length > 0 ? 'failed' : 'synced', problems);
        }
      }
    } finally {
      this.#syncing = undefined;
      this.#finishAttempt(this.state, this.problems);
    }
  }

  #logResults(results: readonly ScopeResult[]): void {
    const { log } = this.#request.broker;
    for (const { scope, changes, problem } of results) {
      const labelsOf = (wanted: string): string[] =>
        changes.flatMap(({ action, label }) => (action === wanted ? label : []));
      const written = ['create', 'update', 'delete'].flatMap((action) =>
        labelsOf(action).map((label) => `${action} ${label}`),
      );
      // A stray command exists on Discord, but no group is known to have registered it.
      const strays = labelsOf('stray').join(', ');
      for (const { label, otherOwner } of changes) {
        if (otherOwner)
          log.warn({ scope }, `Group "${otherOwner}" has registered ${label} too. If both define it, both answer it.`);
      }
      if (problem) log.error({}, problem);
      if (written.length > 0) log.info({ scope }, `Synced commands: ${written.join(', ')}.`);
      if (strays) log.warn({ scope }, `No module defines ${strays}. \`shardyard commands sync --prune\` deletes them.`);
    }
  }

  #finishAttempt(state: CommandSyncer['state'], problems: readonly string[]): void {
    this.state = state;
    this.problems = problems;
    for (const resolve of this.#attemptWaiters.splice(0)) resolve();
  }
}
