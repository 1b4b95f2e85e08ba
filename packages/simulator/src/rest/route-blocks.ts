import type { Clock } from '../clock.ts';
import { SlidingCount } from '../records/sliding-count.ts';
import { BAN_BODIES } from './cloudflare.ts';
import { Reply } from './router.ts';

const INVITES = { pattern: /^GET \/api(?:\/v\d+)?\/invites\//, limit: 250, windowMs: 600_000, blockMs: 86_400_000 };

/** Imitates Cloudflare's blocks of single routes. The response looks like a ban, but other routes keep working. */
export class RouteBlocks {
  readonly #clock: Clock;
  readonly #blockedUntil = new Map<RegExp, number>();
  #inviteLookUps = new SlidingCount();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(pattern: RegExp, durationMs: number): void {
    this.#blockedUntil.set(pattern, this.#clock.now() + durationMs);
  }

  clear(): void {
    this.#blockedUntil.clear();
    this.#inviteLookUps = new SlidingCount();
  }

  /** Returns Cloudflare's response if the request's route is blocked. */
  block({ method, url }: { method: string; url: string }): Reply | undefined {
    const now = this.#clock.now();
    const request = `${method} ${url}`;
    for (const [pattern, until] of this.#blockedUntil) {
      if (until <= now) this.#blockedUntil.delete(pattern);
      else if (request.search(pattern) !== -1) {
        return new Reply(429, BAN_BODIES.html, { 'retry-after': String(Math.ceil((until - now) / 1000)) });
      }
    }
    if (INVITES.pattern.test(request) && this.#inviteLookUps.add(now, INVITES.windowMs) >= INVITES.limit) {
      this.add(INVITES.pattern, INVITES.blockMs);
    }
    return undefined;
  }
}
