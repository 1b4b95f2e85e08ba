import { Mutex, Notify, runInBackground } from '@shardyard/async';
import { ModuleError, type ModuleSet, unloadModules } from '@shardyard/bot';
import { OperatorError } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import { type LoadFromFolderDeps, loadFromFolder } from './load-from-folder.ts';
import { type ModuleRecords, readModuleRecords, saveCommandModules } from './module-records.ts';
import { Retirements } from './retirements.ts';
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
  /** Runs after new modules have replaced the old ones. */
  afterSwap: () => Promise<void> = async () => {};
  readonly retirements: Retirements;
  readonly #deps: LiveModulesDeps;
  readonly #reloadMutex = new Mutex();
  #current: ModuleSet | undefined;

  constructor(deps: LiveModulesDeps) {
    this.#deps = deps;
    this.retirements = new Retirements(deps.host);
  }

  readonly current = (): ModuleSet => {
    if (!this.#current) throw new Error('The modules have not been loaded yet.');
    return this.#current;
  };

  get userModuleNames(): string[] {
    return this.current().names.filter((name) => !this.#deps.builtIns.has(name));
  }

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

  /**
   * Replaces the named modules, or all of them. Reloads run one at a time. Returns the names of the loaded modules, once
   * the old ones are cleaned up. That waits for the running handlers, so a reload that one of them asked for returns sooner.
   */
  async reload(only?: readonly string[], isFromModule = false): Promise<string[]> {
    const names = await this.#reloadMutex.runExclusive(() => this.#swap(only));
    if (!isFromModule) await this.retirements.whenCleanedUp();
    return names;
  }

  async unloadAll(): Promise<void> {
    await Promise.all([this.retirements.stop(), unloadModules(this.#deps.host, this.#current?.registrations ?? [])]);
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
        const records = await retryRedis(broker, options, () => readModuleRecords(broker, host.group));
        await this.#swap(undefined, records);
      });
    } catch (error) {
      if (!(error instanceof ModuleError)) throw error;
    }
  }

  async #swap(only: readonly string[] | undefined, records?: ModuleRecords): Promise<string[]> {
    const { broker, host, intents } = this.#deps;
    const old = this.#current;
    let next: ModuleSet;
    try {
      // The first load always loads every module.
      next = await loadFromFolder(this.#deps, old, old ? only : undefined, records);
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
    saveCommandModules(broker, host.group, next);
    this.retirements.add(replaced);
    await this.afterSwap();
    return next.names;
  }
}
