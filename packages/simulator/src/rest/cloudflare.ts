import type { Core } from '../core.ts';
import { SlidingCount } from '../records/sliding-count.ts';
import type { RequestTiming } from './limits.ts';
import { Reply } from './router.ts';

export type BanStyle = 'html' | 'text' | 'json';

export const BAN_BODIES: Readonly<Record<BanStyle, string | object>> = {
  html: '<!DOCTYPE html><html><title>Access denied</title><h1>Error 1015</h1>You are being rate limited</html>',
  text: 'error code: 1015',
  json: { code: 0, message: 'You are being blocked temporarily for passing the rate limits too often.' },
};

/**
 * Imitates Cloudflare, which bans an IP address that sends too many invalid requests. All clients are on loopback, so
 * they count as one address.
 * @see https://discord.com/developers/docs/topics/rate-limits#invalid-request-limit-aka-cloudflare-bans
 */
export class Cloudflare {
  readonly #core: Core;
  readonly #invalid = new SlidingCount();
  /** `knownFrom` is the time from which the client must know about the ban. */
  #ban: { until: number; knownFrom: number; style: BanStyle; retryAfter: boolean } | undefined;

  constructor(core: Core) {
    this.#core = core;
  }

  get banned(): boolean {
    return this.#core.clock.now() < (this.#ban?.until ?? -Infinity);
  }

  get invalidInWindow(): number {
    return this.#invalid.count(this.#core.clock.now(), this.#core.settings.invalidRequestWindowMs);
  }

  ban(durationMs: number, style: BanStyle = 'html', retryAfter = true): void {
    this.#ban = { until: this.#core.clock.now() + durationMs, knownFrom: Infinity, style, retryAfter };
  }

  countInvalid(): void {
    const { settings, stats, clock, violations } = this.#core;
    stats.invalidRequests++;
    const invalidCount = this.#invalid.add(clock.now(), settings.invalidRequestWindowMs);
    if (invalidCount < settings.invalidRequestLimit) return;
    violations.add('cloudflare-ban', `${settings.invalidRequestLimit} invalid requests in one window`);
    this.ban(settings.banMs);
  }

  /** Returns the ban response while a ban lasts, and otherwise `undefined`. */
  block(timing: RequestTiming): Reply | undefined {
    const ban = this.#ban;
    if (!ban || !this.banned) return undefined;
    const { clock, settings, violations } = this.#core;
    // Without Retry-After, a client can learn that the ban has ended only by trying, so trying is not a violation.
    if (ban.retryAfter && timing.sentAt >= ban.knownFrom) {
      violations.add('request-while-banned', 'a request was sent before Retry-After had passed');
    }
    ban.knownFrom = Math.min(ban.knownFrom, timing.answeredAt + settings.inFlightGraceMs);
    return new Reply(429, BAN_BODIES[ban.style], {
      'content-type': { html: 'text/html', text: 'text/plain', json: 'application/json' }[ban.style],
      ...(ban.retryAfter ? { 'retry-after': String(Math.ceil((ban.until - clock.now()) / 1000)) } : {}),
    });
  }
}
