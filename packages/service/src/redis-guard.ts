import { type Clock, Notify, pause, runInBackground, TICK_MS, untilNextTick } from '@shardyard/async';
import { type Log, OperatorError } from '@shardyard/protocol';
import { findWriteRefusals, retryRedis, WrongRedisError } from '@shardyard/redis';
import { checkAbilities, checkRecords } from './check-broker.ts';
import type { RedisServer } from './redis-server.ts';

/** Redis can lose the records without a reconnect, as in a Cluster's failover. So they are also checked this often. */
const RECHECK_MS = 24 * TICK_MS;
/** The pause between two checks. On a replica each write causes a reconnect, so reconnects can be very frequent. */
const MIN_GAP_MS = 500;

export interface RedisGuardDeps {
  readonly server: RedisServer;
  /** Returns the id of the bot that this instance serves, if that is known yet. */
  readonly readBotId: () => Promise<string | undefined>;
  readonly clock: Clock;
  readonly log: Log;
  readonly stopping: AbortSignal;
}

/**
 * Checks one Redis for as long as a service runs: at the start, after each reconnect, and once a minute.
 *
 * Until the first check has passed, a wrong Redis ends the service with exit code 78. After that, only the data of
 * another bot or another partition count does, because going on would damage that data. Anything else is logged and
 * tried again, since the operator can repair it in Redis while the service keeps its sessions.
 */
export class RedisGuard {
  /** Resolves when the first check has passed. It rejects only when the service stops before that. */
  readonly passed: Promise<void>;
  readonly #deps: RedisGuardDeps;
  readonly #reconnected = new Notify();
  #hasPassed = false;
  #hasTried = false;
  #knowsBot = false;
  #lastRefusal: string | undefined;

  constructor(deps: RedisGuardDeps) {
    const { stopping } = deps;
    this.#deps = deps;
    this.passed = new Promise((resolve, reject) => {
      stopping.addEventListener('abort', () => reject(stopping.reason), { once: true });
      runInBackground(this.#run(resolve), stopping);
    });
    // Not every service waits for this promise.
    runInBackground(this.passed, stopping);
  }

  /** True while Redis is connected and the first attempt has no result yet. An outage never keeps it true. */
  get isUndecided(): boolean {
    return !this.#hasTried && this.#deps.server.redis.status === 'ready';
  }

  async #run(onPassed: () => void): Promise<void> {
    const { server, clock, stopping } = this.#deps;
    const isFatal = (error: unknown): boolean =>
      error instanceof OperatorError && !(this.#hasPassed && error instanceof WrongRedisError);
    const options = { doing: `checking the server at ${server.variable}`, signal: stopping, isFatal };
    while (true) {
      const isAccepted = await retryRedis(this.#deps, options, () => this.#check(isFatal));
      if (isAccepted && !this.#hasPassed) {
        this.#hasPassed = true;
        server.redis.on('ready', () => this.#reconnected.notify());
        onPassed();
      }
      await pause(clock, MIN_GAP_MS, stopping);
      if (this.#hasPassed) await this.#reconnected.wait(clock, this.#untilNextCheck(), stopping);
    }
  }

  #untilNextCheck(): number {
    // The cache learns its bot from the broker, where the first service with a token records it.
    const waitsForBot = !this.#knowsBot && this.#deps.server.variable === 'CACHE_REDIS_URL';
    return untilNextTick(this.#deps.clock, waitsForBot ? TICK_MS : RECHECK_MS);
  }

  /** Returns false if the service must wait until Redis accepts writes. */
  async #check(isFatal: (error: unknown) => boolean): Promise<boolean> {
    const { server, readBotId } = this.#deps;
    try {
      await checkAbilities(server);
      const mayRecord = this.#hasPassed || (await this.#acceptsWrites());
      const botId = await readBotId();
      await checkRecords(server, { botId, mayRecord });
      this.#knowsBot = botId !== undefined;
      this.#hasTried = true;
      return mayRecord;
    } catch (error) {
      // After a fatal error, the service must not look ready in the moment before it drains.
      if (!isFatal(error)) this.#hasTried = true;
      throw error;
    }
  }

  async #acceptsWrites(): Promise<boolean> {
    const { server, log } = this.#deps;
    // Services must start on a full Redis, because they free its memory.
    const refusal = (await findWriteRefusals(server.redis)).find(({ code }) => code !== 'OOM')?.text;
    if (refusal && refusal !== this.#lastRefusal) log.warn({}, `Waiting for ${server.variable}. ${refusal}`);
    this.#lastRefusal = refusal;
    return refusal === undefined;
  }
}
