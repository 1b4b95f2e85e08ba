import type { Clock } from '@shardyard/async';
import { type Credential, isInteraction, isOAuth } from '../discord/credentials.ts';
import type { Route } from '../discord/route.ts';
import type { FactStore } from '../fact-store.ts';
import { setBounded } from '../set-bounded.ts';

export type InvalidReason = 'dead-token' | 'dead-webhook' | 'dead-webhook-token';

const MAX_REMEMBERED = 50_000;
/**
 * This is short, so that a single wrong 401 cannot stop a bot for long. The cost is that a token that really is invalid
 * causes a few invalid requests each minute.
 */
const BOT_TOKEN_TTL_MS = 60_000;
/** For OAuth tokens, webhooks and webhook tokens. */
const DEFAULT_TTL_MS = 3_600_000;
// https://discord.com/developers/docs/topics/opcodes-and-status-codes#json
const UNKNOWN_WEBHOOK = 10015;
const INVALID_WEBHOOK_TOKEN = 50027;

/**
 * A 401 on these routes does not prove that a bot token is invalid. They are meant for OAuth tokens, or their label
 * has a `*`, which means that the proxy does not know the route.
 */
const ROUTES_THAT_MAY_REJECT_BOTS = new RegExp(
  [
    '^/oauth2/(?!applications)',
    '^/(?:lobbies|partner-sdk)',
    '^/users/@me/(?:connections|applications|guilds/:id/member)',
    '/commands/:id/permissions$',
    '[*]',
  ].join('|'),
);
/** Only a 401 on these routes proves that an OAuth token is invalid. Elsewhere the token may just lack a scope. */
const ROUTES_FOR_ANY_OAUTH_TOKEN = /^\/(?:users|oauth2)\/@me$/;

/**
 * A 404 proves nothing about the same id with another token, or without one. An application's id is unknown as a
 * webhook, although its follow-ups use that id.
 */
const unknownWebhookKey = ({ token, major }: Route): string =>
  `${token === undefined ? 'webhook-id' : 'webhook'} ${major}`;

/**
 * Remembers the tokens and webhooks that Discord has rejected. When a later request uses one of them, the proxy
 * returns the error itself. Sending the request to Discord would count toward a ban:
 * https://discord.com/developers/docs/topics/rate-limits#invalid-request-limit-aka-cloudflare-bans
 *
 * A fingerprint is a short hash of a token. A webhook's major parameter is its id plus a hash of its token.
 * This class uses these keys, which are also stored in Redis:
 * - `token <fingerprint>`: the token is invalid on every route.
 * - `token <fingerprint> <route key>`: the token is rejected on one route.
 * - `webhook-id <id>`: the webhook is unknown on the routes that have no token.
 * - `webhook <major parameter>`: the webhook is unknown with this token.
 * - `webhook <id>`: the webhook is unknown on every route. Only version 0.1.0 writes this key.
 * - `webhook-token <major parameter>`: the token does not belong to the webhook.
 */
export class InvalidCredentials {
  readonly #clock: Clock;
  readonly #factStore: FactStore;
  readonly #invalidUntil = new Map<string, number>();

  constructor(clock: Clock, factStore: FactStore) {
    this.#clock = clock;
    this.#factStore = factStore;
    factStore.onFact('invalid-credential', (key, until) => setBounded(this.#invalidUntil, key, until, MAX_REMEMBERED));
    factStore.onLift('invalid-credential', (key) => this.#invalidUntil.delete(key));
  }

  isTokenInvalid({ fingerprint }: Credential): boolean {
    return this.#isMarkedInvalid(`token ${fingerprint}`);
  }

  /** Returns why Discord would reject the request, or undefined if nothing is known against it. */
  check(credential: Credential, route: Route): InvalidReason | undefined {
    if (this.#invalidUntil.size === 0) return undefined;
    if (route.ownerId !== undefined) {
      const keys = [unknownWebhookKey(route), `webhook ${route.ownerId}`];
      if (!isInteraction(credential) && keys.some((key) => this.#isMarkedInvalid(key))) return 'dead-webhook';
      if (route.token !== undefined) {
        return this.#isMarkedInvalid(`webhook-token ${route.major}`) ? 'dead-webhook-token' : undefined;
      }
    }
    const isInvalid =
      this.isTokenInvalid(credential) || this.#isMarkedInvalid(`token ${credential.fingerprint} ${route.key}`);
    return isInvalid ? 'dead-token' : undefined;
  }

  /** Records a 401 or a 404. Returns true if it is the first to show that a configured bot's token is invalid. */
  recordResponse(credential: Credential, route: Route, status: number, errorCode: number | undefined): boolean {
    if (status === 404) {
      // An interaction's webhook is unknown until the interaction has its first response, and works after that.
      const isGone = errorCode === UNKNOWN_WEBHOOK && route.ownerId !== undefined && !isInteraction(credential);
      if (isGone) this.#markInvalid(unknownWebhookKey(route), DEFAULT_TTL_MS);
    } else if (route.token !== undefined) {
      if (errorCode === INVALID_WEBHOOK_TOKEN) this.#markInvalid(`webhook-token ${route.major}`, DEFAULT_TTL_MS);
    } else if (credential.fingerprint !== undefined && !errorCode) {
      // A 401 with a specific error code is about something other than the token.
      return this.#recordRejectedToken(credential, route);
    }
    return false;
  }

  #recordRejectedToken(credential: Credential, { label, key }: Route): boolean {
    // On the OAuth token endpoints, a 401 is about the body and not about the `Authorization` header.
    if (label.startsWith('/oauth2/token')) return false;
    const isBot = !isOAuth(credential);
    const isForAllRoutes = isBot ? !ROUTES_THAT_MAY_REJECT_BOTS.test(label) : ROUTES_FOR_ANY_OAUTH_TOKEN.test(label);
    const isNewlyInvalidBot = isBot && isForAllRoutes && !this.isTokenInvalid(credential);
    const tokenKey = `token ${credential.fingerprint}`;
    this.#markInvalid(isForAllRoutes ? tokenKey : `${tokenKey} ${key}`, isBot ? BOT_TOKEN_TTL_MS : DEFAULT_TTL_MS);
    return isNewlyInvalidBot;
  }

  #isMarkedInvalid(key: string): boolean {
    const until = this.#invalidUntil.get(key);
    if (until === undefined) return false;
    if (until > this.#clock.now()) return true;
    this.#invalidUntil.delete(key);
    return false;
  }

  #markInvalid(key: string, ttlMs: number): void {
    const until = this.#clock.now() + ttlMs;
    setBounded(this.#invalidUntil, key, until, MAX_REMEMBERED);
    this.#factStore.write('invalid-credential', key, until);
  }
}
