import { backoffDelay, pause, runInBackground } from '@shardyard/async';
import { type ApplicationCheck, askUntilAnswered, checkApplication, DiscordApi } from '@shardyard/clients/gateway-info';
import { OperatorError } from '@shardyard/protocol';
import { ProvenSettings } from '@shardyard/service';
import type { GatewayContext } from '../gateway-context.ts';
import { checkIdentifyQueue } from './check-identify-queue.ts';

const QUEUE_BACKOFF = { firstMs: 100, maxMs: 1_000 };
/** Services start in any order, so the first few failures are normal. */
const QUEUE_ATTEMPTS_BEFORE_WARNING = 5;
/** Shards may be waiting for a resume, so the start waits only this long for the first answers. */
const FIRST_ANSWERS_MS = 500;

/**
 * Proves that this gateway can start sessions: Discord accepts its token and intents, and the identify queue admits it.
 * Nothing is checked again once it is proven, so a dependency that restarts changes nothing.
 */
export class Proof {
  readonly #context: GatewayContext;
  readonly #settings: ProvenSettings;
  #queueProblem: string | undefined = 'It has not answered yet.';
  #areCredentialsProven = false;
  #isRemembered = false;

  constructor(context: GatewayContext) {
    const { broker, config, stopping } = context;
    this.#context = context;
    const settings = [config.DISCORD_API_URL, config.DISCORD_TOKEN, config.DISCORD_INTENTS];
    this.#settings = new ProvenSettings(broker, settings, stopping);
  }

  get isQueueProven(): boolean {
    return this.#queueProblem === undefined;
  }

  /** What is not proven yet. Undefined once everything is. */
  get waitingFor(): string | undefined {
    if (this.#queueProblem) return `the identify queue: ${this.#queueProblem}`;
    return this.#areCredentialsProven ? undefined : 'Discord, to check DISCORD_TOKEN and DISCORD_INTENTS';
  }

  /** Starts the checks, which go on in the background. If Discord refuses the token or an intent, the service exits. */
  async start(): Promise<void> {
    const { clock, stopping } = this.#context;
    const checks = Promise.all([this.#proveCredentials(), this.#proveQueue()]);
    await Promise.race([checks, pause(clock, FIRST_ANSWERS_MS, stopping)]);
    runInBackground(checks, stopping);
  }

  /** Discord has accepted the token and the intents, in the check or for a shard. */
  markAccepted(): void {
    this.#areCredentialsProven = true;
    if (!this.#isRemembered) runInBackground(this.#settings.remember(), this.#context.stopping);
    this.#isRemembered = true;
  }

  /** Discord has refused a shard. The next instance with these settings must not rely on their past. */
  markRefused(): void {
    this.#isRemembered = false;
    runInBackground(this.#settings.forget(), this.#context.stopping);
  }

  async #proveCredentials(): Promise<void> {
    const { broker, config, stopping } = this.#context;
    const credentials = { api: new DiscordApi(config), token: config.DISCORD_TOKEN, intents: config.DISCORD_INTENTS };
    const ask = async (): Promise<ApplicationCheck> => {
      if (this.#areCredentialsProven) return { kind: 'accepted' };
      const check = await checkApplication(broker, credentials, stopping);
      return check.kind === 'no-answer' && (await this.#settings.haveWorked()) ? { kind: 'accepted' } : check;
    };
    const verdict = await askUntilAnswered(this.#context, ask);
    if (verdict.kind === 'accepted') return this.markAccepted();
    await this.#settings.forget();
    throw new OperatorError(verdict.advice);
  }

  async #proveQueue(): Promise<void> {
    const { clock, log, stopping } = this.#context;
    for (let attempt = 0; !stopping.aborted; attempt++) {
      this.#queueProblem = await checkIdentifyQueue(this.#context);
      if (this.isQueueProven) return;
      if (attempt === QUEUE_ATTEMPTS_BEFORE_WARNING) log.warn(`Waiting for the identify queue. ${this.#queueProblem}`);
      await pause(clock, backoffDelay(attempt, QUEUE_BACKOFF), stopping);
    }
  }
}
