import { Notify, retry } from '@shardyard/async';
import { ModuleError, type ModuleSet, unloadModules } from '@shardyard/bot';
import { OperatorError } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { type Library, loadFromFolder } from './library.ts';
import { watchFolder } from './watcher.ts';

export interface LiveModulesOptions extends Library {
  /** The names of the intents that are on. */
  readonly intents: readonly string[];
  readonly isWatching: boolean;
  readonly stopping: AbortSignal;
}

const LONGEST_WAIT_MS = 3_600_000;

/** The modules that are running, and their replacement while events flow. */
export class LiveModules {
  /** Why the latest load failed, until one succeeds. */
  problem: string | undefined;
  /** Runs after each swap. The old versions are cleaned up when it resolves. */
  afterSwap: () => Promise<void> = async () => {};
  readonly #options: LiveModulesOptions;
  #current: ModuleSet | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(options: LiveModulesOptions) {
    this.#options = options;
  }

  readonly current = (): ModuleSet => {
    if (!this.#current) throw new Error('The modules have not been loaded yet.');
    return this.#current;
  };

  /** Events must not pass a module by, so a broken one stops the start. When watching, it waits for a fix instead. */
  async start(): Promise<void> {
    const { link, folder, isWatching, stopping } = this.#options;
    const saved = new Notify();
    let isSaved = false;
    const onSave = (): void => {
      isSaved = true;
      saved.notify();
    };
    if (isWatching) watchFolder(folder, link.clock, stopping, onSave);
    const reloadAfterSave = async (): Promise<void> => {
      while (!isSaved && !stopping.aborted) await saved.wait(link.clock, LONGEST_WAIT_MS, stopping);
      isSaved = false;
      if (!stopping.aborted) await this.#loadPatiently();
    };
    await this.#loadPatiently();
    if (!this.#current && !isWatching) throw new OperatorError('Fix the modules, and start the handler again.');
    while (!this.#current && !stopping.aborted) await reloadAfterSave();
    stopping.throwIfAborted();
    const keepReloading = async (): Promise<void> => {
      while (!stopping.aborted) await reloadAfterSave();
    };
    if (isWatching) keepReloading().catch(() => {});
  }

  /** Replaces the named modules, or all. Returns the names of those that run afterwards. */
  reload(only?: readonly string[]): Promise<string[]> {
    const reloading = this.#queue.then(() => this.#swap(only));
    this.#queue = reloading.catch(() => {});
    return reloading;
  }

  unloadAll(): Promise<void> {
    return unloadModules(this.#options.host, this.#current?.registrations ?? []);
  }

  /** Rides out Redis outages. What is wrong with the modules has been logged. */
  async #loadPatiently(): Promise<void> {
    const { link, stopping } = this.#options;
    const load = () => this.reload().catch((error) => (error instanceof ModuleError ? [] : Promise.reject(error)));
    const onFailure = (error: unknown): void => logRedisError(link, error, 'loading the modules');
    await retry(load, { clock: link.clock, signal: stopping, onFailure });
  }

  async #swap(only: readonly string[] | undefined): Promise<string[]> {
    const { link, host, intents } = this.#options;
    const old = this.#current;
    let next: ModuleSet;
    try {
      next = await loadFromFolder(this.#options, old, old && only);
    } catch (error) {
      if (!(error instanceof ModuleError)) throw error;
      this.problem = error.message;
      link.log.error({}, old ? `${error.message}\nThe earlier version keeps running.` : error.message);
      throw error;
    }
    this.#current = next;
    this.problem = undefined;
    link.log.info({}, `${old ? 'Reloaded' : 'Loaded'} the modules: ${next.names.join(', ') || 'none'}.`);
    for (const warning of next.warnings(intents)) link.log.warn({}, warning);
    const replaced = old?.registrations.filter((registration) => !next.registrations.includes(registration)) ?? [];
    await this.afterSwap();
    await unloadModules(host, replaced);
    return next.names;
  }
}
