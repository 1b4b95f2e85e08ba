import { timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { BlockList, isIPv6 } from 'node:net';
import { botIdOfToken, type Config } from '@shardyard/config';

export interface ConfiguredBot {
  /** The user id in its token, or `main` if the token holds none. */
  readonly id: string;
  readonly token: string;
}

export interface Admitted {
  readonly ok: true;
  /** Undefined only if the caller picked no bot and DISCORD_TOKEN is not set. */
  readonly bot: ConfiguredBot | undefined;
  /** The caller's own `Bearer` or `Basic` header. */
  readonly ownAuthorization: string | undefined;
}

export interface Refused {
  readonly ok: false;
  readonly status: 400 | 401 | 403;
  readonly kind: 'not-admitted' | 'unknown-bot';
  /** Names the cause and the fix, and repeats nothing that the caller sent. */
  readonly message: string;
}

export interface Caller {
  readonly headers: IncomingHttpHeaders;
  readonly socket: { readonly remoteAddress?: string | undefined };
}

export type AdmissionSettings = Pick<
  Config,
  'PROXY_SECRET' | 'DISCORD_TOKEN' | 'EXTRA_BOT_TOKENS' | 'TRUSTED_NETWORKS'
>;

const NOT_ADMITTED: Refused = {
  ok: false,
  status: 401,
  kind: 'not-admitted',
  message: "Send PROXY_SECRET in the Authorization or X-Proxy-Authorization header, or a configured bot's token.",
};
const UNKNOWN_BOT: Refused = {
  ok: false,
  status: 400,
  kind: 'unknown-bot',
  message: 'That bot is not configured here. Check the bot_id header, or add its token to EXTRA_BOT_TOKENS.',
};
const OTHER_BOT: Refused = {
  ok: false,
  status: 403,
  kind: 'not-admitted',
  message: "An extra bot's token admits only that bot. Remove the bot_id header, or send PROXY_SECRET.",
};

const REAL_TOKEN = /^[\w-]{23,}\.[\w-]{6,}\.[\w-]{27,}$/;
/** Longer than any secret or token, so that a longer guess cannot match by being cut off. */
const PADDED_BYTES = 520;
const guess = Buffer.alloc(PADDED_BYTES);

function padded(text: string, into: Buffer = Buffer.alloc(PADDED_BYTES)): Buffer {
  into.fill(0xff).write(text, 'utf8');
  return into;
}

/** Padding makes the time independent of the secret's length too. */
function matches(text: string | string[] | undefined, secret: Buffer | undefined): boolean {
  return typeof text === 'string' && secret !== undefined && timingSafeEqual(padded(text, guess), secret);
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIPv6(address) ? 'ipv6' : 'ipv4');

/** Decides from a request's headers and address alone whether it may be served, and for which bot. */
export class Admission {
  /** By id. The main bot comes first. */
  readonly bots: ReadonlyMap<string, ConfiguredBot>;
  readonly mainBot: ConfiguredBot | undefined;
  readonly #secret: Buffer | undefined;
  readonly #tokens: ReadonlyMap<ConfiguredBot, Buffer>;
  readonly #networks = new BlockList();
  /** By connection, since a look-up costs more than the rest of admission. */
  readonly #trusted = new WeakMap<Caller['socket'], boolean>();

  constructor({ PROXY_SECRET, DISCORD_TOKEN: token, EXTRA_BOT_TOKENS = [], TRUSTED_NETWORKS = [] }: AdmissionSettings) {
    this.mainBot = token === undefined ? undefined : { id: botIdOfToken(token) ?? 'main', token };
    const extras = EXTRA_BOT_TOKENS.filter(({ id }) => id !== this.mainBot?.id);
    const all = this.mainBot ? [this.mainBot, ...extras] : extras;
    this.bots = new Map(all.map((bot) => [bot.id, bot]));
    this.#tokens = new Map(all.map((bot) => [bot, padded(bot.token)]));
    this.#secret = PROXY_SECRET === undefined ? undefined : padded(PROXY_SECRET);
    for (const { address, prefixLength } of TRUSTED_NETWORKS) {
      this.#networks.addSubnet(address, prefixLength, familyOf(address));
    }
  }

  admit(caller: Caller): Admitted | Refused {
    const { authorization = '', bot_id: pickedId, 'x-proxy-authorization': proxyAuthorization } = caller.headers;
    const token = /^bot /i.test(authorization) ? authorization.slice(4) : undefined;
    const { mainBot } = this;
    if (mainBot && pickedId === undefined && matches(token, this.#tokens.get(mainBot))) {
      return { ok: true, bot: mainBot, ownAuthorization: undefined };
    }
    const isOwn = /^(?:bearer|basic) /i.test(authorization);
    // Many libraries can send the secret only where a token belongs, after `Bot` or `Bearer`.
    const isSecret =
      matches(token ?? authorization, this.#secret) ||
      (isOwn && matches(authorization.slice(authorization.indexOf(' ') + 1), this.#secret));
    const namedId = token && !isSecret ? botIdOfToken(token) : undefined;
    const named = this.bots.get(namedId ?? '');

    if (!isSecret && !matches(proxyAuthorization, this.#secret) && !this.#isTrusted(caller)) {
      const owner = named ?? mainBot;
      if (!owner || !matches(token, this.#tokens.get(owner))) return NOT_ADMITTED;
      if (owner !== mainBot && pickedId !== undefined && pickedId !== owner.id) return OTHER_BOT;
    }
    const ownAuthorization = isOwn && !isSecret ? authorization : undefined;
    if (pickedId !== undefined) {
      const bot = this.bots.get(String(pickedId));
      return bot ? { ok: true, bot, ownAuthorization } : UNKNOWN_BOT;
    }
    // A placeholder stands for the main bot. Another bot's real token does not.
    if (namedId && !named && REAL_TOKEN.test(token ?? '')) return UNKNOWN_BOT;
    return { ok: true, bot: named ?? mainBot, ownAuthorization };
  }

  #isTrusted({ headers, socket }: Caller): boolean {
    const { remoteAddress } = socket;
    // Any web page can make a browser on a trusted machine send a request.
    if (!remoteAddress || headers.origin !== undefined || headers['sec-fetch-site'] !== undefined) return false;
    const isTrusted = this.#trusted.get(socket) ?? this.#networks.check(remoteAddress, familyOf(remoteAddress));
    this.#trusted.set(socket, isTrusted);
    return isTrusted;
  }
}
