import { Mutex, Notify, runInBackground } from '@shardyard/async';
import { ModuleError, type ModuleSet, unloadModules } from '@shardyard/bot';
import { OperatorError } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import { type LoadFromFolderDeps, loadFromFolder, readUnloadedModules } from './load-from-folder.ts';
import { watchFolder } from './watch-folder.ts';

export interface LiveModulesDeps extends LoadFromFolderDeps {
  /** The names of the enabled intents. */
  readonly intents: readonly string[];
  /** Whether to reload the modules when a file is saved. */
  readonly isWatching: boolean;
  readonly stopping: AbortSignal;
}

/** `Notify.wait` needs a time limit. When it passes, the wait simply starts again. */
const MAX_WAIT_MS = 3_600_000;

/** Holds the modules that are running, and replaces them on a reload without stopping the delivery of events. */
export class LiveModules {
  /** Why the latest load failed. A successful load clears it. */
  problem: string | undefined;
  /** Runs after new modules have replaced the old ones. The old ones are unloaded when it resolves. */
  afterSwap: () => Promise<void> = async () => {};
  readonly #deps: LiveModulesDeps;
  readonly #reloadMutex = new Mutex();
  #current: ModuleSet | undefined;

  constructor(deps: LiveModulesDeps) {
    this.#deps = deps;
  }

  readonly current = (): ModuleSet => {
    if (!this.#current) throw new Error('The modules have not been loaded yet.');
    return this.#current;
  };

  /**
   * Loads the modules for the first time. If a module is broken, this method throws, because running without that
   * module would make it miss events. With `isWatching`, the method instead waits for a save that fixes the module.
   */
  async start(): Promise<void> {
    const { broker, folder, isWatching, stopping } = this.#deps;
    const saved = new Notify();
    let isReloadDue = false;
    const onSave = (): void => {
      isReloadDue = true;
      saved.notify();
    };
    if (isWatching) watchFolder(folder, broker.clock, stopping, onSave);
    const reloadAfterSave = async (): Promise<void> => {
      while (!isReloadDue && !stopping.aborted) await saved.wait(broker.clock, MAX_WAIT_MS, stopping);
      isReloadDue = false;
      if (!stopping.aborted) await this.#loadWithRetry();
    };
    await this.#loadWithRetry();
    if (!this.#current && !isWatching) throw new OperatorError('Fix the modules, and start the handler again.');
    while (!this.#current && !stopping.aborted) await reloadAfterSave();
    stopping.throwIfAborted();
    const keepReloading = async (): Promise<void> => {
      while (!stopping.aborted) await reloadAfterSave();
    };
    if (isWatching) runInBackground(keepReloading(), stopping);
  }

  /** Replaces the named modules, or all of them. Reloads run one at a time. Returns the names of the loaded modules. */
  reload(only?: readonly string[]): Promise<string[]> {
    return this.#reloadMutex.runExclusive(() => this.#swap(only));
  }

  unloadAll(): Promise<void> {
    return unloadModules(this.#deps.host, this.#current?.registrations ?? []);
  }

  /**
   * Only the read from Redis is retried, so that no other error is taken for an outage. A ModuleError is not thrown,
   * because `#swap` has already logged it.
   */
  async #loadWithRetry(): Promise<void> {
    const { broker, host, stopping } = this.#deps;
    const options = { doing: 'reading which modules are unloaded', signal: stopping };
    try {
      await this.#reloadMutex.runExclusive(async () => {
        const unloaded = await retryRedis(broker, options, () => readUnloadedModules(broker, host.group));
        await this.#swap(undefined, unloaded);
      });
    } catch (error) {
      if (!(error instanceof ModuleError)) throw error;
    }
  }

  async #swap(only: readonly string[] | undefined, unloaded?: ReadonlySet<string>): Promise<string[]> {
    const { broker, host, intents } = this.#deps;
    const old = this.#current;
    let next: ModuleSet;
    try {
      // The first load always loads every module.
      next = await loadFromFolder(this.#deps, old, old ? only : undefined, unloaded);
    } catch (error) {
      if (!(error instanceof ModuleError)) throw error;
      this.problem = error.message;
      broker.log.error({}, old ? `${error.message}\nThe earlier version keeps running.` : error.message);
      throw error;
    }
    this.#current = next;
    this.problem = undefined;
    broker.log.info({}, `${old ? 'Reloaded' : 'Loaded'} the modules: ${next.names.join(', ') || 'none'}.`);
    for (const warning of next.warnings(intents)) broker.log.warn({}, warning);
    const replaced = old?.registrations.filter((registration) => !next.registrations.includes(registration)) ?? [];
    await this.afterSwap();
    await unloadModules(host, replaced);
    return next.names;
  }
}
