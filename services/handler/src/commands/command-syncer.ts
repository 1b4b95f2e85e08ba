import { retry } from '@shardyard/async';
import { type ScopeResult, type SyncRequest, syncCommands } from './sync.ts';

/** Syncs the commands in the background whenever the modules have changed, until it has worked. */
export class CommandKeeper {
  state: 'pending' | 'synced' | 'failed' = 'pending';
  problems: readonly string[] = [];
  readonly #request: Omit<SyncRequest, 'wanted'>;
  #wanted: SyncRequest['wanted'] = new Map();
  #syncing: Promise<void> | undefined;
  #onTried: (() => void)[] = [];

  constructor(request: Omit<SyncRequest, 'wanted'>) {
    this.#request = request;
  }

  /** Resolves after the first try, whatever came of it. */
  sync(wanted: SyncRequest['wanted']): Promise<void> {
    this.#wanted = wanted;
    this.state = 'pending';
    this.#syncing ??= this.#keepTrying().catch(() => {});
    return new Promise((resolve) => this.#onTried.push(resolve));
  }

  /** Resolves once no sync is under way. */
  async idle(): Promise<void> {
    await this.#syncing;
  }

  async #keepTrying(): Promise<void> {
    const { link, signal } = this.#request;
    let synced: SyncRequest['wanted'] | undefined;
    try {
      while (synced !== this.#wanted) {
        const attempt = (): Promise<ScopeResult[]> => {
          synced = this.#wanted;
          return syncCommands({ ...this.#request, wanted: synced });
        };
        const onFailure = (error: unknown): void => {
          link.log.warn({ err: error }, 'The commands could not be synced; trying again.');
          this.#conclude('pending', [`The commands could not be synced: ${(error as Error).message}`]);
        };
        const backoff = { firstMs: 500, maxMs: 60_000 };
        this.#log(await retry(attempt, { clock: link.clock, signal, backoff, onFailure }), synced === this.#wanted);
      }
    } finally {
      this.#syncing = undefined;
      this.#conclude(this.state, this.problems);
    }
  }

  #log(results: readonly ScopeResult[], isLatest: boolean): void {
    const { log } = this.#request.link;
    for (const { scope, changes, problem } of results) {
      const labelsOf = (wanted: string): string[] =>
        changes.flatMap(({ action, label }) => (action === wanted ? label : []));
      const done = ['create', 'update', 'delete'].flatMap((action) =>
        labelsOf(action).map((one) => `${action} ${one}`),
      );
      const strays = labelsOf('stray').join(', ');
      for (const { label, rival } of changes) {
        if (rival)
          log.warn({ scope }, `Group "${rival}" has registered ${label} too. If both define it, both answer it.`);
      }
      if (problem) log.error({}, problem);
      if (done.length > 0) log.info({ scope }, `Synced commands: ${done.join(', ')}.`);
      if (strays) log.warn({ scope }, `No module defines ${strays}. \`shardyard commands sync --prune\` deletes them.`);
    }
    const problems = results.flatMap(({ problem }) => problem ?? []);
    if (isLatest) this.#conclude(problems.length > 0 ? 'failed' : 'synced', problems);
  }

  #conclude(state: CommandKeeper['state'], problems: readonly string[]): void {
    this.state = state;
    this.problems = problems;
    for (const resolve of this.#onTried.splice(0)) resolve();
  }
}
