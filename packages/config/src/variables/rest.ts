import { isIP } from 'node:net';
import { botIdOfToken, readBotToken } from '../bot-token.ts';
import { InvalidValueError, schemaFrom, splitList, wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface ExtraBot {
  readonly id: string;
  readonly token: string;
  readonly globalLimit: number | undefined;
}

export interface Network {
  readonly address: string;
  readonly prefixLength: number;
}

export interface RestSettings {
  readonly EXTRA_BOT_TOKENS: readonly ExtraBot[] | undefined;
  readonly TRUSTED_NETWORKS: readonly Network[] | undefined;
  readonly REST_GLOBAL_LIMIT: number;
  readonly REST_INVALID_LIMIT: number;
  readonly REST_API_VERSION: number;
  readonly REST_FORCE_API_VERSION: number | undefined;
  readonly REST_TIMEOUT_MS: number;
  readonly REST_MAX_BODY_MB: number;
  readonly REST_MAX_QUEUE: number;
}

/** People often paste a token with `Bot ` in front of it. */
const ONLY_THE_WORD_BOT = /^bot$/i;
const POSITIVE_WHOLE_NUMBER = /^[1-9]\d{0,6}$/;
/** Matches `10.0.0.1` or `10.0.0.0/8`. The groups are the address and the prefix length. */
const ADDRESS_OR_RANGE = /^([^/%]+)(?:\/(\d{1,3}))?$/;

/** Splits EXTRA_BOT_TOKENS into one list per bot: its token, then whatever follows a colon. */
const splitBotEntries = (text: string): string[][] =>
  splitList(text)
    .filter((word) => !ONLY_THE_WORD_BOT.test(word))
    .map((entry) => entry.split(':'));

function readExtraBots(text: string): ExtraBot[] {
  const bots = splitBotEntries(text).map(([word = '', ...limit], index) => {
    const token = readBotToken(word);
    const id = botIdOfToken(token);
    if (!id)
      throw new InvalidValueError(`has no bot token in item ${index + 1}. Copy it from the Discord developer portal.`);
    if (limit.length > 0 && !POSITIVE_WHOLE_NUMBER.test(limit.join(':'))) {
      throw new InvalidValueError(`needs a number of requests per second after the colon in item ${index + 1}.`);
    }
    return { id, token, globalLimit: limit.length > 0 ? Number(limit[0]) : undefined };
  });
  if (new Set(bots.map(({ id }) => id)).size === bots.length) return bots;
  throw new InvalidValueError('contains two tokens for the same bot. Keep the newer one.');
}

function readNetwork(text: string): Network {
  const [, address = '', length] = ADDRESS_OR_RANGE.exec(text) ?? [];
  const bits = isIP(address) === 4 ? 32 : 128;
  const prefixLength = Number(length ?? bits);
  if (isIP(address) && prefixLength <= bits) return { address, prefixLength };
  throw new InvalidValueError('takes addresses or ranges, such as 127.0.0.1 or 10.0.0.0/8, separated by commas.');
}

/** The variables of the REST proxy. */
export const rest: Section<RestSettings> = {
  title: 'REST proxy',
  usedBy: ['rest'],
  variables: {
    EXTRA_BOT_TOKENS: {
      description:
        'The tokens of additional bots, separated by commas. A request selects one with the `bot_id` header. ' +
        'Write `<token>:50` to give that bot its own global limit.',
      schema: schemaFrom(readExtraBots),
      whenUnset: 'only the main bot is served',
      secrets: (text) => splitBotEntries(text).map(([token = '']) => token),
      usedBy: ['rest', 'identify-queue', 'gateway-proxy'],
    },
    TRUSTED_NETWORKS: {
      description:
        'Addresses or ranges, such as `10.0.0.0/8`, that `rest` and `identify-queue` admit without credentials. ' +
        'Anyone at those addresses can act as your bot.',
      schema: schemaFrom((text) => splitList(text).map(readNetwork)),
      whenUnset: 'none',
      usedBy: ['rest', 'identify-queue', 'gateway-proxy'],
    },
    // Discord's values for the next two limits:
    // https://discord.com/developers/docs/topics/rate-limits#global-rate-limit
    REST_GLOBAL_LIMIT: {
      description: 'How many requests each bot may send per second. Raise it only if Discord has raised your limit.',
      schema: wholeNumber(1, 10_000_000),
      default: '50',
    },
    REST_INVALID_LIMIT: {
      description:
        'The number of 401, 403 and 429 responses in 10 minutes at which Discord bans your IP address. Lower it if ' +
        'other programs call Discord from the same address.',
      schema: wholeNumber(10, 10_000_000),
      default: '10000',
    },
    REST_API_VERSION: {
      description: 'The API version for paths that do not include one.',
      schema: wholeNumber(6, 99),
      default: '10',
    },
    REST_FORCE_API_VERSION: {
      description: 'The API version for every path, even one that includes another version.',
      schema: wholeNumber(6, 99),
      whenUnset: 'paths keep their version',
    },
    REST_TIMEOUT_MS: {
      description: 'How long Discord may take to answer one request. An upload gets one extra second for each 256 KiB.',
      schema: wholeNumber(100, 600_000),
      default: '15000',
    },
    REST_MAX_BODY_MB: {
      description: 'The largest request body, in MiB. All waiting bodies together may use four times this size.',
      schema: wholeNumber(1, 1_024),
      default: '100',
    },
    REST_MAX_QUEUE: {
      description:
        'How many requests may wait in one rate-limit bucket. All buckets together may hold ten times as many.',
      schema: wholeNumber(1, 1_000_000),
      default: '2000',
    },
  },
};
