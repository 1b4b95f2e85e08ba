import { DEFAULT_PORTS } from '../default-ports.ts';
import { headerSecret, hostName, httpUrl, oneOf, wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface NetworkSettings {
  readonly HOST: string;
  readonly PORT: number | undefined;
  readonly PROXY_SECRET: string | undefined;
  readonly REST_URL: string;
  readonly IDENTIFY_QUEUE_URL: string;
  readonly LOG_LEVEL: 'debug' | 'info' | 'warn' | 'error';
  readonly LOG_FORMAT: 'json' | 'text' | undefined;
}

/** The variables that every service reads: where it listens, how it reaches the others, and how it logs. */
export const network: Section<NetworkSettings> = {
  title: 'Services',
  variables: {
    HOST: { description: 'The address that this service listens on.', schema: hostName, default: '127.0.0.1' },
    PORT: {
      description:
        'The port that this service listens on, or 0 for any free one. Under `start` it is the port of the web page.',
      schema: wholeNumber(0, 65_535),
      whenUnset: Object.entries(DEFAULT_PORTS)
        .map(([name, port]) => `${name} ${port}`)
        .join(', '),
    },
    PROXY_SECRET: {
      description: 'The secret that callers send to `rest` and `identify-queue`. Every service needs the same value.',
      schema: headerSecret,
      whenUnset: '`start` generates one',
      secrets: (text) => [text],
      usedBy: ['rest', 'identify-queue', 'gateway', 'handler', 'gateway-proxy'],
    },
    REST_URL: {
      description: 'The URL at which the other services reach `rest`.',
      schema: httpUrl,
      default: `http://127.0.0.1:${DEFAULT_PORTS.rest}`,
      usedBy: ['handler', 'gateway-proxy'],
    },
    IDENTIFY_QUEUE_URL: {
      description: 'The URL at which gateways reach `identify-queue`.',
      schema: httpUrl,
      default: `http://127.0.0.1:${DEFAULT_PORTS['identify-queue']}`,
      usedBy: ['gateway'],
    },
    LOG_LEVEL: {
      description: 'The lowest level that is logged: debug, info, warn or error.',
      schema: oneOf(['debug', 'info', 'warn', 'error']),
      default: 'info',
    },
    LOG_FORMAT: {
      description: '`json` for one JSON object per line, or `text` for people to read.',
      schema: oneOf(['json', 'text']),
      whenUnset: 'text on a terminal and under `start`, otherwise json',
    },
  },
};
