import type { Admitted, ConfiguredBot } from '@shardyard/service/admission';
import type { Claim } from '../limits/permits.ts';
import { digest } from './digest.ts';
import type { Fields } from './payload.ts';
import type { Route } from './route.ts';

/** Whom Discord takes a request to come from. */
export interface Credential {
  readonly authorization: string | undefined;
  /** Stands for the token wherever it must be remembered. */
  readonly fingerprint: string | undefined;
  readonly lane: string;
  readonly family: string;
  readonly globalLimit: number;
  /** The `bot` tag of the metrics. */
  readonly label: string;
}

/** Discord raises the global limit only for bots. */
const BASE_GLOBAL_LIMIT = 50;
/** `interaction:` in base64. */
const INTERACTION_TOKEN_START = 'aW50ZXJhY3Rpb246';
const INTERACTIONS = 'interaction';
const NEEDS_NO_TOKEN = /^\/(?:gateway$|oauth2\/token)/;
const DISCORD_EPOCH = 1_420_070_400_000;
const DELETE_MESSAGE = 'DELETE /channels/:id/messages/:id';
/** A delete counts in one of three buckets, by the age of the message. */
const AGES = [
  { belowMs: 10_000, name: 'new' },
  { belowMs: 14 * 86_400_000, name: 'recent' },
  { belowMs: Number.POSITIVE_INFINITY, name: 'old' },
] as const;

export interface CredentialOptions {
  readonly bots: ReadonlyMap<string, ConfiguredBot & { readonly globalLimit?: number | undefined }>;
  readonly mainBot: ConfiguredBot | undefined;
  readonly globalLimit: number;
}

export class Credentials {
  readonly #bots = new Map<string, Credential>();
  readonly #baseLimit: number;

  constructor({ bots, mainBot, globalLimit }: CredentialOptions) {
    this.#baseLimit = Math.min(globalLimit, BASE_GLOBAL_LIMIT);
    for (const bot of bots.values()) {
      this.#bots.set(bot.id, {
        authorization: `Bot ${bot.token}`,
        fingerprint: digest(bot.token),
        lane: bot.id,
        family: bot.id,
        globalLimit: bot.globalLimit ?? globalLimit,
        label: bot === mainBot ? 'main' : bot.id,
      });
    }
  }

  /** The configured bots, by id. */
  get bots(): ReadonlyMap<string, Credential> {
    return this.#bots;
  }

  /** `isBare` if the caller sent no Authorization header, which stays so on the routes that need none. */
  pick({ bot, ownAuthorization }: Admitted, isBare: boolean, route: Route): Credential {
    const credential = this.#of(bot, ownAuthorization, isBare && (!!route.token || NEEDS_NO_TOKEN.test(route.label)));
    if (!this.#isInteraction(route)) return credential;
    return { ...credential, lane: INTERACTIONS, family: INTERACTIONS, globalLimit: 0 };
  }

  #of(bot: ConfiguredBot | undefined, own: string | undefined, isTokenless: boolean): Credential {
    const globalLimit = this.#baseLimit;
    if (own !== undefined) {
      const fingerprint = digest(own);
      return { authorization: own, fingerprint, lane: fingerprint, family: 'oauth', globalLimit, label: 'oauth' };
    }
    const configured = bot && this.#bots.get(bot.id);
    if (configured && !isTokenless) return configured;
    const label = configured?.label ?? 'main';
    return { authorization: undefined, fingerprint: undefined, lane: 'ip', family: 'ip', globalLimit, label };
  }

  #isInteraction({ label, ownerId = '', token }: Route): boolean {
    if (token === undefined) return false;
    return (
      label.startsWith('/interactions/') ||
      token.startsWith(INTERACTION_TOKEN_START) ||
      this.#bots.has(ownerId) ||
      label.endsWith('/@original')
    );
  }
}

export const isInteraction = ({ lane }: Credential | Claim): boolean => lane === INTERACTIONS;

function byAge(route: Route, now: number): Pick<Claim, 'route' | 'ages'> {
  const id = route.resource.slice(route.resource.lastIndexOf('/') + 1);
  const createdAt = /^\d+$/.test(id) ? Number(BigInt(id) >> 22n) + DISCORD_EPOCH : now;
  const index = AGES.findIndex(({ belowMs }) => now - createdAt < belowMs);
  const [age = AGES[0], next] = [AGES[index], AGES[index + 1]];
  const ages = next && { at: createdAt + age.belowMs, route: `${route.key} ${next.name}` };
  return { route: `${route.key} ${age.name}`, ages };
}

export interface CallParts {
  readonly method: string;
  readonly route: Route;
  readonly credential: Credential;
  readonly priority: number;
  /** Parses the body, for the few routes that depend on it. */
  readonly payload: () => Fields;
}

export function claimOf({ method, route, credential, priority, payload }: CallParts, now: number): Claim {
  const isRead = method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
  // Posts outside any channel, guild or webhook, such as opening DMs, have nothing to do with each other.
  const isOrdered = !isRead && (method !== 'POST' || route.major !== '');
  const fields = route.key === 'PATCH /channels/:id' ? payload() : undefined;
  const hasSubLimit = fields !== undefined && ('name' in fields || 'topic' in fields);
  const aged = route.key === DELETE_MESSAGE ? byAge(route, now) : undefined;
  return {
    lane: credential.lane,
    family: credential.family,
    globalLimit: credential.globalLimit,
    route: aged?.route ?? (hasSubLimit ? `${route.key} rename` : route.key),
    major: route.major,
    resource: isOrdered ? route.resource : undefined,
    hasSubLimit,
    ages: aged?.ages,
    priority,
  };
}
