import type { Admitted, ConfiguredBot } from '@shardyard/service/admission';
import { digest } from './digest.ts';
import type { Route } from './route.ts';

/** The identity with which a request is sent to Discord, and whose rate limits it therefore uses. */
export interface Credential {
  /** The `Authorization` header that Discord gets. */
  readonly authorization: string | undefined;
  /** A digest of the token. It is used wherever the token must be remembered. */
  readonly fingerprint: string | undefined;
  /** Whose limits the request counts against: a bot id, the digest of an OAuth token, `ip` or `interaction`. */
  readonly credentialKey: string;
  /** Credentials of one group get the same bucket hash on the same route. All OAuth tokens form one group. */
  readonly credentialGroup: string;
  /** The requests per second that the credential may send. 0 means that it has no global limit. */
  readonly globalLimit: number;
  /** The `bot` label of the metrics. */
  readonly label: string;
}

export interface CredentialsOptions {
  readonly bots: ReadonlyMap<string, ConfiguredBot & { readonly globalLimit?: number | undefined }>;
  readonly mainBot: ConfiguredBot | undefined;
  readonly globalLimit: number;
}

/**
 * Discord gives a higher global limit only to bots, so every other credential has this default limit:
 * https://discord.com/developers/docs/topics/rate-limits#global-rate-limit
 */
const DEFAULT_GLOBAL_LIMIT = 50;
/** `interaction:` in base64. */
const INTERACTION_TOKEN_PREFIX = 'aW50ZXJhY3Rpb246';
const ROUTES_WITHOUT_TOKEN = /^\/(?:gateway$|oauth2\/token)/;

// These three values are part of keys in Redis.
const INTERACTION = 'interaction';
const OAUTH = 'oauth';
/** Discord counts requests without a token by their IP address. */
const IP_ADDRESS = 'ip';

export const isInteraction = ({ credentialKey }: Credential): boolean => credentialKey === INTERACTION;
export const isOAuth = ({ credentialGroup }: Credential): boolean => credentialGroup === OAUTH;

/** Chooses the credential for each admitted request: a configured bot, the caller's own OAuth token, or none. */
export class Credentials {
  readonly #bots = new Map<string, Credential>();
  readonly #nonBotGlobalLimit: number;

  constructor({ bots, mainBot, globalLimit }: CredentialsOptions) {
    this.#nonBotGlobalLimit = Math.min(globalLimit, DEFAULT_GLOBAL_LIMIT);
    for (const bot of bots.values()) {
      this.#bots.set(bot.id, {
        authorization: `Bot ${bot.token}`,
        fingerprint: digest(bot.token),
        credentialKey: bot.id,
        credentialGroup: bot.id,
        globalLimit: bot.globalLimit ?? globalLimit,
        label: bot === mainBot ? 'main' : bot.id,
      });
    }
  }

  /** The configured bots, by id. */
  get bots(): ReadonlyMap<string, Credential> {
    return this.#bots;
  }

  /** If the caller sent no `Authorization` header and the route needs none, the bot's token is not added. */
  pick({ bot, ownAuthorization }: Admitted, hasNoAuthorization: boolean, route: Route): Credential {
    // A webhook or interaction token in the path is enough to authorize the request.
    const hasTokenInPath = !!route.token;
    const omitsToken = hasNoAuthorization && (hasTokenInPath || ROUTES_WITHOUT_TOKEN.test(route.label));
    const credential = this.#credentialFor(bot, ownAuthorization, omitsToken);
    if (!this.#isInteractionRoute(route)) return credential;
    // The global limit does not apply to interactions.
    return { ...credential, credentialKey: INTERACTION, credentialGroup: INTERACTION, globalLimit: 0 };
  }

  #credentialFor(
    bot: ConfiguredBot | undefined,
    ownAuthorization: string | undefined,
    omitsToken: boolean,
  ): Credential {
    const globalLimit = this.#nonBotGlobalLimit;
    if (ownAuthorization !== undefined) {
      const fingerprint = digest(ownAuthorization);
      return {
        authorization: ownAuthorization,
        fingerprint,
        credentialKey: fingerprint,
        credentialGroup: OAUTH,
        globalLimit,
        label: 'oauth',
      };
    }
    const configured = bot && this.#bots.get(bot.id);
    if (configured && !omitsToken) return configured;
    return {
      authorization: undefined,
      fingerprint: undefined,
      credentialKey: IP_ADDRESS,
      credentialGroup: IP_ADDRESS,
      globalLimit,
      label: configured?.label ?? 'main',
    };
  }

  /**
   * Follow-ups to an interaction use the same paths as ordinary webhooks. A follow-up is recognized by the start of its
   * token, by a bot's id in place of the webhook's id, or by `@original`, which names an interaction's first response.
   */
  #isInteractionRoute({ label, ownerId = '', token }: Route): boolean {
    if (token === undefined) return false;
    return (
      label.startsWith('/interactions/') ||
      token.startsWith(INTERACTION_TOKEN_PREFIX) ||
      this.#bots.has(ownerId) ||
      label.endsWith('/@original')
    );
  }
}
