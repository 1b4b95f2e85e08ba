import { isIP } from 'node:net';
import { botIdOfToken, readBotToken } from '../bot-token.ts';
import { format, Rejection, splitList, wholeNumber } from '../formats.ts';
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

const botEntries = (text: string): string[][] =>
  splitList(text)
    .filter((word) => !/^bot$/i.test(word))
    .map((entry) => entry.split(':'));

function readExtraBots(text: string): ExtraBot[] {
  const bots = botEntries(text).map(([word = '', ...limit], index) => {
    const token = readBotToken(word);
    const id = botIdOfToken(token);
    if (!id) throw new Rejection(`has no bot token in place ${index + 1}. Copy it from the Discord developer portal.`);
    if (limit.length > 0 && !/^[1-9]\d{0,6}$/.test(limit.join(':'))) {
      throw new Rejection(`needs a number of requests a second after the colon in place ${index + 1}.`);
    }
    return { id, token, globalLimit: limit.length > 0 ? Number(limit[0]) : undefined };
  });
  if (new Set(bots.map(({ id }) => id)).size === bots.length) return bots;
  throw new Rejection('holds two tokens of one bot. Keep the newer one.');
}

function readNetwork(text: string): Network {
  const [, address = '', length] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const bits = isIP(address) === 4 ? 32 : 128;
  const prefixLength = Number(length ?? bits);
  if (isIP(address) && prefixLength <= bits) return { address, prefixLength };
  throw new Rejection('takes addresses or ranges, such as 127.0.0.1 or 10.0.0.0/8, separated by commas.');
}

export const rest: Section<RestSettings> = {
  title: 'REST proxy',
  variables: {
    EXTRA_BOT_TOKENS: {
      about:
        'Tokens of more bots, separated by commas. A `bot_id` header picks one. `<token>:50` gives that bot a ' +
        'global limit of its own.',
      schema: format(readExtraBots),
      whenUnset: 'one bot',
      secrets: (text) => botEntries(text).map(([token = '']) => token),
    },
    TRUSTED_NETWORKS: {
      about:
        'Addresses or ranges, such as `10.0.0.0/8`, that `rest` and `identify-queue` admit without credentials. ' +
        'Anyone there can act as your bot.',
      schema: format((text) => splitList(text).map(readNetwork)),
      whenUnset: 'none',
    },
    REST_GLOBAL_LIMIT: {
      about: 'Requests a second per bot. Raise it only if Discord has raised your limit.',
      schema: wholeNumber(1, 10_000_000),
      default: '50',
    },
    REST_INVALID_LIMIT: {
      about:
        'How many 401, 403 and 429 answers in 10 minutes get your IP address banned. Lower it if other programs ' +
        'call Discord from that address.',
      schema: wholeNumber(10, 10_000_000),
      default: '10000',
    },
    REST_API_VERSION: {
      about: 'The API version for paths that name none.',
      schema: wholeNumber(6, 99),
      default: '10',
    },
    REST_FORCE_API_VERSION: {
      about: 'The API version for every path, whichever it names.',
      schema: wholeNumber(6, 99),
      whenUnset: 'paths keep their version',
    },
    REST_TIMEOUT_MS: {
      about: 'How long Discord may take over one request. An upload gets a second more for each 256 KiB.',
      schema: wholeNumber(100, 600_000),
      default: '15000',
    },
    REST_MAX_BODY_MB: {
      about: 'The largest request body, in MiB. All waiting bodies together may take four times as much.',
      schema: wholeNumber(1, 1_024),
      default: '100',
    },
    REST_MAX_QUEUE: {
      about: 'The most requests that may wait in one bucket. All buckets together may hold ten times as many.',
      schema: wholeNumber(1, 1_000_000),
      default: '2000',
    },
  },
};
