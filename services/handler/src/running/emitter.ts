import { toInternalEvent, toInternalPayload } from './internal-events.ts';
import type { Runner } from './runner.ts';

/** Listeners that emit each other's events in a circle reach this limit. */
const MAX_RUNNING = 10_000;

/** Runs the events that modules emit. The modules load before the `Runner` exists, so early events wait for it. */
export class Emitter {
  readonly #runner: Promise<Runner>;
  #setRunner: (runner: Runner) => void = () => {};
  #runningCount = 0;

  constructor() {
    this.#runner = new Promise((resolve) => {
      this.#setRunner = resolve;
    });
  }

  start(runner: Runner): void {
    this.#setRunner(runner);
  }

  async emit(type: string, dataJson: string | undefined): Promise<void> {
    if (this.#runningCount >= MAX_RUNNING) {
      throw new RangeError(`10,000 of the bot's own events are running. Does a listener of ${type} emit it again?`);
    }
    this.#runningCount++;
    const runner = await this.#runner;
    await runner.runToEnd(toInternalEvent(type, JSON.parse(toInternalPayload(dataJson)), false));
    this.#runningCount--;
  }
}
