import { headerSecret, hostName, httpUrl, oneOf, wholeNumber } from '../formats.ts';
import { DEFAULT_PORTS } from '../services.ts';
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

export const network: Section<NetworkSettings> = {
  title: 'Services',
  variables: {
    HOST: { about: 'The address that this service listens on.', schema: hostName, default: '127.0.0.1' },
    PORT: {
      about: 'The port that this service listens on, or 0 for any free one. Under `start` it is the port of the page.',
      schema: wholeNumber(0, 65_535),
      whenUnset: Object.entries(DEFAULT_PORTS)
        .map(([name, port]) => `${name} ${port}`)
        .join(', '),
    },
    PROXY_SECRET: {
      about: 'Admits callers to `rest` and `identify-queue`. Every service needs the same one.',
      schema: headerSecret,
      whenUnset: '`start` generates one',
      secrets: (text) => [text],
    },
    REST_URL: {
      about: 'Where the other services find `rest`.',
      schema: httpUrl,
      default: `http://127.0.0.1:${DEFAULT_PORTS.rest}`,
    },
    IDENTIFY_QUEUE_URL: {
      about: 'Where gateways find `identify-queue`.',
      schema: httpUrl,
      default: `http://127.0.0.1:${DEFAULT_PORTS['identify-queue']}`,
    },
    LOG_LEVEL: {
      about: 'The least level that is logged: debug, info, warn or error.',
      schema: oneOf(['debug', 'info', 'warn', 'error']),
      default: 'info',
    },
    LOG_FORMAT: {
      about: '`json` for one object a line, or `text`.',
      schema: oneOf(['json', 'text']),
      whenUnset: 'text on a terminal and under `start`, otherwise json',
    },
  },
};
