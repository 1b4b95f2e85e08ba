import { timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { BlockList, isIPv6 } from 'node:net';
import { botIdOfToken, type Config } from '@shardyard/config';
import { BOT_HEADER, SECRET_HEADER } from '@shardyard/protocol';

/** A bot whose token is in DISCORD_TOKEN or EXTRA_BOT_TOKENS. */
export interface ConfiguredBot {
  /** The user id in its token, or `main` if the token holds none. */
  readonly id: string;
  readonly token: string;
}

export interface Admitted {
  readonly ok: true;
  /** Undefined only if the caller picked no bot and DISCORD_TOKEN is not set. */
  readonly bot: ConfiguredBot | undefined;
  /** The caller's own `Bearer` or `Basic` header, which goes to Discord instead of the bot's token. */
  readonly ownAuthorization: string | undefined;
}

export interface Refused {
  readonly ok: false;
  readonly status: 400 | 401 | 403;
  readonly kind: 'not-admitted' | 'unknown-bot';
  /** Names the cause and the fix, and repeats nothing that the caller sent. */
  readonly message: string;
}

/** The parts of an HTTP request that admission reads. */
export interface Caller {
  readonly headers: IncomingHttpHeaders;
  readonly socket: { readonly remoteAddress?: string | undefined };
}

export type AdmissionOptions = Pick<Config, 'PROXY_SECRET' | 'DISCORD_TOKEN' | 'EXTRA_BOT_TOKENS' | 'TRUSTED_NETWORKS'>;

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
const EXTRA_BOT_PICKED_ANOTHER: Refused = {
  ok: false,
  status: 403,
  kind: 'not-admitted',
  message: "An extra bot's token admits only that bot. Remove the bot_id header, or send PROXY_SECRET.",
};

const BOT_PREFIX = /^bot /i;
const BEARER_OR_BASIC_PREFIX = /^(?:bearer|basic) /i;
const BOT_TOKEN_SHAPE = /^[\w-]{23,}\.[\w-]{6,}\.[\w-]{27,}$/;
/**
 * Texts are padded or cut to this size before they are compared. Every secret and token is shorter than this size, so
 * a text that was cut never matches one.
 */
const PADDED_BYTES = 520;
/** Every comparison reuses this buffer, so that a request allocates none. */
const candidateBuffer = Buffer.alloc(PADDED_BYTES);

function padded(text: string, into: Buffer = Buffer.alloc(PADDED_BYTES)): Buffer {
  // The byte 0xff never occurs in UTF-8, so no text can look like the padding.
  into.fill(0xff).write(text, 'utf8');
  return into;
}

/** Compares in constant time. Both sides are padded, so the time does not reveal the secret's length either. */
function matches(text: string | string[] | undefined, secret: Buffer | undefined): boolean {
  return typeof text === 'string' && secret !== undefined && timingSafeEqual(padded(text, candidateBuffer), secret);
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIPv6(address) ? 'ipv6' : 'ipv4');

/**
 * Decides whether a request may be served, and for which bot. It reads only the headers and the address, so it can run
 * before the body is read. The REST proxy and the identify queue use it. docs/rest-proxy.md lists the rules.
 */
export class Admission {
  /** The configured bots by id. The main bot comes first. */
  readonly bots: ReadonlyMap<string, ConfiguredBot>;
  readonly mainBot: ConfiguredBot | undefined;
  readonly #paddedSecret: Buffer | undefined;
  readonly #paddedTokens: ReadonlyMap<ConfiguredBot, Buffer>;
  readonly #trustedNetworks = new BlockList();
  /** The result is kept for each connection, because checking an address costs more than the rest of admission. */
  readonly #isTrustedBySocket = new WeakMap<Caller['socket'], boolean>();

  constructor({ PROXY_SECRET, DISCORD_TOKEN: token, EXTRA_BOT_TOKENS = [], TRUSTED_NETWORKS = [] }: AdmissionOptions) {
    this.mainBot = token === undefined ? undefined : { id: botIdOfToken(token) ?? 'main', token };
    const extras = EXTRA_BOT_TOKENS.filter(({ id }) => id !== this.mainBot?.id);
    const all = this.mainBot ? [this.mainBot, ...extras] : extras;
    this.bots = new Map(all.map((bot) => [bot.id, bot]));
    this.#paddedTokens = new Map(all.map((bot) => [bot, padded(bot.token)]));
    this.#paddedSecret = PROXY_SECRET === undefined ? undefined : padded(PROXY_SECRET);
    for (const { address, prefixLength } of TRUSTED_NETWORKS) {
      this.#trustedNetworks.addSubnet(address, prefixLength, familyOf(address));
    }
  }

  admit(caller: Caller): Admitted | Refused {
    const { authorization = '', [BOT_HEADER]: pickedId, [SECRET_HEADER]: proxyAuthorization } = caller.headers;
    const token = BOT_PREFIX.test(authorization) ? authorization.slice('Bot '.length) : undefined;
    const { mainBot } = this;
    // A fast path: a request with the main bot's token needs only one comparison.
    if (mainBot && pickedId === undefined && matches(token, this.#paddedTokens.get(mainBot))) {
      return { ok: true, bot: mainBot, ownAuthorization: undefined };
    }
    const isBearerOrBasic = BEARER_OR_BASIC_PREFIX.test(authorization);
    // Many libraries always put `Bot` or `Bearer` in front of the value, so the secret is accepted there too.
    const hasSecret =
      matches(token ?? authorization, this.#paddedSecret) ||
      (isBearerOrBasic && matches(authorization.slice(authorization.indexOf(' ') + 1), this.#paddedSecret));
    const tokenBotId = token && !hasSecret ? botIdOfToken(token) : undefined;
    const tokenBot = this.bots.get(tokenBotId ?? '');

    if (!hasSecret && !matches(proxyAuthorization, this.#paddedSecret) && !this.#isTrusted(caller)) {
      // The caller has neither the secret nor a trusted address, so it needs the token of a configured bot.
      const owner = tokenBot ?? mainBot;
      if (!owner || !matches(token, this.#paddedTokens.get(owner))) return NOT_ADMITTED;
      if (owner !== mainBot && pickedId !== undefined && pickedId !== owner.id) return EXTRA_BOT_PICKED_ANOTHER;
    }
    const ownAuthorization = isBearerOrBasic && !hasSecret ? authorization : undefined;
    if (pickedId !== undefined) {
      const bot = this.bots.get(String(pickedId));
      return bot ? { ok: true, bot, ownAuthorization } : UNKNOWN_BOT;
    }
    // Libraries require some token, so a placeholder selects the main bot. The real token of an unknown bot is refused,
    // because its caller does not mean to act as the main bot.
    if (tokenBotId && !tokenBot && BOT_TOKEN_SHAPE.test(token ?? '')) return UNKNOWN_BOT;
    return { ok: true, bot: tokenBot ?? mainBot, ownAuthorization };
  }

  #isTrusted({ headers, socket }: Caller): boolean {
    const { remoteAddress } = socket;
    // Any web page can make a browser on a trusted machine send a request. Browsers set Origin or Sec-Fetch-Site, so
    // a request with either header is not trusted.
    if (!remoteAddress || headers.origin !== undefined || headers['sec-fetch-site'] !== undefined) return false;
    const isTrusted =
      this.#isTrustedBySocket.get(socket) ?? this.#trustedNetworks.check(remoteAddress, familyOf(remoteAddress));
    this.#isTrustedBySocket.set(socket, isTrusted);
    return isTrusted;
  }
}
