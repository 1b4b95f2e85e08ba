import type { Clock } from '@shardyard/async';
import { setBounded } from '../bounded-map.ts';
import { type Credential, isInteraction } from '../discord/call.ts';
import type { Route } from '../discord/route.ts';
import type { Journal } from '../journal.ts';

export type Death = 'dead-token' | 'dead-webhook' | 'dead-webhook-token';

const MAX_GRAVES = 50_000;
/** Short, so that one stray 401 cannot silence a bot for long. A dead token costs a few requests a minute. */
const BOT_TOKEN_MS = 60_000;
const OTHER_MS = 3_600_000;
const UNKNOWN_WEBHOOK = 10015;
const INVALID_WEBHOOK_TOKEN = 50027;
const WEBHOOK_TOKEN_LENGTH = { min: 60, max: 100 };

/** Routes that answer 401 to a good bot token, because they are meant for OAuth, or that are too new to tell. */
const NOT_FOR_BOTS =
  /^\/(?:oauth2\/(?!applications)|lobbies|partner-sdk|users\/@me\/(?:connections|applications|guilds\/:id\/member))|\/commands\/:id\/permissions$|\*/;
/** Elsewhere a bearer token also gets 401 for lacking a scope. */
const FOR_ANY_BEARER = /^\/(?:users|oauth2)\/@me$/;

/** Tokens and webhooks that Discord has declared dead. Using them again counts towards a ban. */
export class Graveyard {
  readonly #clock: Clock;
  readonly #journal: Journal;
  readonly #graves = new Map<string, number>();

  constructor(clock: Clock, journal: Journal) {
    this.#clock = clock;
    this.#journal = journal;
    journal.read('dead', (key, until) => setBounded(this.#graves, key, until, MAX_GRAVES));
  }

  isTokenDead({ fingerprint }: Credential): boolean {
    return this.#has(`token ${fingerprint}`);
  }

  find(credential: Credential, route: Route): Death | undefined {
    if (this.#graves.size === 0) return undefined;
    if (route.ownerId !== undefined) {
      if (this.#has(`webhook ${route.ownerId}`) || this.#has(`webhook ${route.major}`)) return 'dead-webhook';
      if (route.token !== undefined)
        return this.#has(`webhook-token ${route.major}`) ? 'dead-webhook-token' : undefined;
    }
    const isDead = this.isTokenDead(credential) || this.#has(`token ${credential.fingerprint} ${route.key}`);
    return isDead ? 'dead-token' : undefined;
  }

  /** Takes note of a 401 or a 404. Returns whether it killed a configured bot's token. */
  hear(credential: Credential, route: Route, status: number, code: number | undefined): boolean {
    const { token, ownerId } = route;
    if (status === 404) {
      // An interaction's webhook is also unknown before the first response, and then comes to life.
      if (code !== UNKNOWN_WEBHOOK || ownerId === undefined || isInteraction(credential)) return false;
      // A token of another shape might be an interaction's, whose application must not be buried with it.
      const isWebhook =
        !token || (token.length >= WEBHOOK_TOKEN_LENGTH.min && token.length <= WEBHOOK_TOKEN_LENGTH.max);
      this.#bury(`webhook ${isWebhook ? ownerId : route.major}`, OTHER_MS);
    } else if (token !== undefined) {
      if (code === INVALID_WEBHOOK_TOKEN) this.#bury(`webhook-token ${route.major}`, OTHER_MS);
    } else if (credential.fingerprint !== undefined && !code) {
      const isBot = credential.family !== 'oauth';
      const isWhole = isBot ? !NOT_FOR_BOTS.test(route.label) : FOR_ANY_BEARER.test(route.label);
      // The token endpoints answer 401 for what is in the body.
      if (route.label.startsWith('/oauth2/token')) return false;
      const isNews = isBot && isWhole && !this.isTokenDead(credential);
      this.#bury(`token ${credential.fingerprint}${isWhole ? '' : ` ${route.key}`}`, isBot ? BOT_TOKEN_MS : OTHER_MS);
      return isNews;
    }
    return false;
  }

  #has(key: string): boolean {
    const until = this.#graves.get(key);
    if (until === undefined) return false;
    if (until > this.#clock.now()) return true;
    this.#graves.delete(key);
    return false;
  }

  #bury(key: string, forMs: number): void {
    const until = this.#clock.now() + forMs;
    setBounded(this.#graves, key, until, MAX_GRAVES);
    this.#journal.write('dead', key, until);
  }
}
