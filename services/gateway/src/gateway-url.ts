import { pause, runInBackground } from '@shardyard/async';
import type { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import type { GatewayContext } from './gateway-context.ts';

const MAX_AGE_MS = 600_000;
const POLL_MS = 500;
/**
 * If Discord's HTTP API does not answer in this time, the instance takes shards without having checked its token.
 * Shards can resume without that API.
 */
const TOKEN_CHECK_TIMEOUT_MS = 5_000;

/**
 * The main WebSocket URL of Discord's gateway. It is refreshed in the background, so once any instance has known it, no
 * shard waits for Discord's HTTP API again.
 */
export class GatewayUrl {
  readonly #context: GatewayContext;
  readonly #source: GatewayInfoSource;
  #url: string | undefined;
  #refreshedAt = Number.NEGATIVE_INFINITY;

  constructor(context: GatewayContext, source: GatewayInfoSource) {
    this.#context = context;
    this.#source = source;
  }

  /**
   * Reads the URL for the first time, and throws if Discord refuses the token. Call it before taking any shard.
   * Otherwise an instance with a bad token would take shards away from a working instance.
   */
  async checkToken(): Promise<void> {
    const { clock, stopping } = this.#context;
    const reading = this.#refresh();
    await Promise.race([reading, pause(clock, TOKEN_CHECK_TIMEOUT_MS, stopping)]);
    runInBackground(reading, stopping);
  }

  async get(signal: AbortSignal): Promise<string> {
    const { clock } = this.#context;
    // A refresh fails only when the service stops or Discord refuses the token. Both can be ignored here, because the
    // shards report a refused token from their close code.
    if (clock.now() - this.#refreshedAt > MAX_AGE_MS) this.#refresh().catch(() => {});
    while (this.#url === undefined) {
      const lastUrl = await this.#source.lastGatewayUrl(signal);
      this.#url ??= lastUrl;
      if (this.#url === undefined) await pause(clock, POLL_MS, signal);
      signal.throwIfAborted();
    }
    return this.#url;
  }

  async #refresh(): Promise<void> {
    const { clock, stopping } = this.#context;
    // A time in the future keeps `get` from starting a second refresh while this one runs.
    this.#refreshedAt = Number.POSITIVE_INFINITY;
    this.#url = (await this.#source.read(stopping, MAX_AGE_MS)).url;
    this.#refreshedAt = clock.now();
  }
}
