import { Notify, withTimeout } from '@shardyard/async';
import { asError, type DeclaredTask, type Host, type ModuleSet, taskContext } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { defineScript, logRedisError } from '@shardyard/redis';
import type { HandlerMetrics } from './metrics.ts';

const OFF = -1;
const RETRY_MS = 250;
/** A switch rings a channel. This catches a Redis that has lost the schedule. */
const LONGEST_SLEEP_MS = 60_000;

/**
 * KEYS: schedule. ARGV: name, interval in ms, 'on' or 'off' by default. Returns 0 if this caller is to run it now,
 * -1 if it is off, or else the ms until it is due. Runs that were missed are not made up for.
 */
const claimScript = defineScript<number>(`#!lua flags=allow-oom
local time, every = redis.call('TIME'), tonumber(ARGV[2])
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local stored = redis.call('HMGET', KEYS[1], ARGV[1] .. ':switch', ARGV[1] .. ':last')
if (stored[1] or ARGV[3]) == 'off' then return ${OFF} end
local last = math.min(now, tonumber(stored[2]) or now - every)
if now < last + every then return last + every - now end
redis.call('HSET', KEYS[1], ARGV[1] .. ':last', string.format('%.0f', now - (now - last) % every))
return 0
`);

/** KEYS: schedule. ARGV: name, 'on' or 'off', channel. */
const switchScript = defineScript<number>(`#!lua flags=allow-oom
redis.call('HSET', KEYS[1], ARGV[1] .. ':switch', ARGV[2])
if ARGV[2] == 'off' then redis.call('HDEL', KEYS[1], ARGV[1] .. ':last') end
return redis.call('PUBLISH', ARGV[3], ARGV[1])
`);

/** The name of both the hash and the channel. */
export const scheduleOf = ({ keys }: BrokerDeps, group: string): string => keys.named(`tasks:${group}`);

export async function switchTask(link: BrokerDeps, group: string, name: string, isOn: boolean): Promise<void> {
  const schedule = scheduleOf(link, group);
  await switchScript(link.redis, [schedule], [name, isOn ? 'on' : 'off', schedule]);
}

export interface TasksOptions {
  readonly link: BrokerDeps;
  readonly host: Host;
  readonly modules: () => ModuleSet;
  readonly metrics: HandlerMetrics;
  readonly timeoutMs: number;
}

/** Runs the repeating tasks that this instance holds. The lease keeps runs from overlapping; Redis keeps the beat. */
export class Tasks {
  readonly #options: TasksOptions;
  readonly #bells = new Set<Notify>();
  #pool: LeasePool | undefined;
  #isStopped = false;

  constructor(options: TasksOptions) {
    this.#options = options;
  }

  /** Follows the current modules. */
  update(): void {
    const { link, host, modules } = this.#options;
    const wants = [...modules().tasks.keys()];
    if (this.#isStopped || (!this.#pool && wants.length === 0)) return;
    this.#pool ??= new LeasePool(link, { name: `tasks:${host.group}`, wants, run: (lease) => this.#hold(lease) });
    this.#pool.setWants(wants);
    for (const bell of this.#bells) bell.notify();
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#pool?.stop();
  }

  async #hold(lease: Lease): Promise<void> {
    const { link, host } = this.#options;
    const bell = new Notify();
    const unsubscribe = link.subscriptions.add(scheduleOf(link, host.group), {
      onMessage: (name) => name === lease.resource && bell.notify(),
      onListening: () => bell.notify(),
    });
    this.#bells.add(bell);
    while (!lease.signal.aborted) {
      const sleepMs = await this.#step(lease);
      if (sleepMs > 0) await bell.wait(link.clock, Math.min(sleepMs, LONGEST_SLEEP_MS), lease.signal);
    }
    this.#bells.delete(bell);
    unsubscribe();
  }

  /** Runs the task if it is due. Returns how long to sleep. */
  async #step(lease: Lease): Promise<number> {
    const { link, host, modules } = this.#options;
    const task = modules().tasks.get(lease.resource);
    if (!task || !lease.isHeld()) return RETRY_MS;
    const args = [task.name, task.everyMs, task.autostart === false ? 'off' : 'on'];
    const waitMs = await claimScript(link.redis, [scheduleOf(link, host.group)], args).catch((error) => {
      logRedisError(link, error, 'scheduling a task');
      return RETRY_MS;
    });
    if (waitMs === 0) await this.#run(task);
    return waitMs === OFF ? LONGEST_SLEEP_MS : waitMs;
  }

  async #run({ name, module, everyMs, handler }: DeclaredTask): Promise<void> {
    const { link, host, modules, metrics, timeoutMs } = this.#options;
    const startedAt = link.clock.now();
    const timedOut = new AbortController();
    try {
      const running = (async () => handler(taskContext(host, name, timedOut.signal)))();
      await withTimeout(link.clock, Math.max(everyMs, timeoutMs), `Task ${name}`, running);
    } catch (thrown) {
      const error = asError(thrown);
      timedOut.abort(error);
      link.log.error({ err: error, module, task: name }, 'A task failed.');
      void modules().report({ error, module, task: name });
    }
    metrics.onTask(name, link.clock.now() - startedAt, timedOut.signal.aborted);
  }
}
