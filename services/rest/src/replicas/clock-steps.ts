import { RemoteClock, withTimeout } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';

/** A smaller difference is probably a slow reply. */
const MIN_STEP_MS = 250;
/** A drain waits for the check, so it must be short. */
const TIMEOUT_MS = 500;

/** Notices when Redis's clock is set. Stored facts expire on that clock, so they must then be written again. */
export class ClockSteps {
  readonly #deps: BrokerDeps;
  readonly #redisClock: RemoteClock;

  constructor(deps: BrokerDeps) {
    this.#deps = deps;
    this.#redisClock = new RemoteClock(deps.clock);
  }

  /** Says whether the clock has stepped since the last check. It never rejects. */
  async check(): Promise<boolean> {
    const { clock, redis } = this.#deps;
    try {
      const [seconds, microseconds] = await withTimeout(clock, TIMEOUT_MS, "Reading Redis's clock", redis.time());
      return Math.abs(this.#redisClock.record(Number(seconds) * 1000 + Number(microseconds) / 1000)) >= MIN_STEP_MS;
    } catch (error) {
      this.#deps.log.debug({ err: error }, "Redis's clock could not be read. The next check will see any step.");
      return false;
    }
  }
}
