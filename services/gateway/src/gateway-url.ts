import { pause } from '@shardyard/async';
import type { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import type { GatewayContext } from './assemble.ts';

const FRESH_MS = 600_000;
const POLL_MS = 100;
/** Past this, an instance takes shards without knowing that its token works: a resume needs no HTTP. */
const FIRST_ANSWER_LIMIT_MS = 5_000;

/** The gateway's main address. Once it is known, no shard waits for Discord's HTTP API again. */
export class GatewayUrl {
  readonly #context: GatewayContext;
  readonly #source: GatewayInfoSource;
  #url: string | undefined;
  #askedAt = Number.NEGATIVE_INFINITY;

  constructor(context: GatewayContext, source: GatewayInfoSource) {
    this.#context = context;
    this.#source = source;
  }

  /** Throws if Discord refuses the token, before this instance has taken a shard from one whose token works. */
  async check(): Promise<void> {
    const { clock, stopping, fail } = this.#context;
    const reading = this.#refresh();
    await Promise.race([reading, pause(clock, FIRST_ANSWER_LIMIT_MS, stopping)]);
    reading.catch(fail);
  }

  async get(signal: AbortSignal): Promise<string> {
    const { clock } = this.#context;
    // A token that is refused later shows in the shards' close codes.
    if (clock.now() - this.#askedAt > FRESH_MS) this.#refresh().catch(() => {});
    while (this.#url === undefined) {
      await pause(clock, POLL_MS, signal);
      signal.throwIfAborted();
    }
    return this.#url;
  }

  async #refresh(): Promise<void> {
    const { clock, stopping } = this.#context;
    this.#askedAt = Number.POSITIVE_INFINITY;
    this.#url = (await this.#source.read(stopping, FRESH_MS)).url;
    this.#askedAt = clock.now();
  }
}
