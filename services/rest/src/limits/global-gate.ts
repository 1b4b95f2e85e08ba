import type { CloudflareBan } from './cloudflare-ban.ts';
import type { GlobalLimit } from './global-limit.ts';

/**
 * Says when a credential may send its next request on any route. It combines the credential's own global limit with
 * what affects all credentials: a Cloudflare ban, and the requests of other replicas.
 */
export class GlobalGate {
  readonly ban: CloudflareBan;
  /** The number of replicas that split the limits because they cannot reach each other. It is normally 1. */
  splitCount = 1;
  #pausedUntil = 0;

  constructor(ban: CloudflareBan) {
    this.ban = ban;
  }

  /** Pauses the requests that have a global limit, because Discord still counts another replica's requests. */
  pauseUntil(time: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, time);
  }

  /** Until this time the credential may send nothing, even if its global limit is not used up. */
  blockedUntil(globalLimit: GlobalLimit): number {
    return Math.max(this.ban.until, globalLimit.blockedUntil, globalLimit.perSecond > 0 ? this.#pausedUntil : 0);
  }

  opensAt(globalLimit: GlobalLimit, now: number): number {
    return Math.max(globalLimit.opensAt(now, this.splitCount), this.ban.opensAt, this.blockedUntil(globalLimit));
  }
}
