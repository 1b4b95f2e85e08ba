import { SERVICE_NAMES } from '@shardyard/protocol';
import { InvalidValueError, schemaFrom, wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface GatewayProxySettings {
  readonly GATEWAY_PROXY_URL: string | undefined;
  readonly GATEWAY_PROXY_SHARDS: number;
  readonly GATEWAY_PROXY_REPLAY_MS: number;
}

/** Returns the address without a trailing slash, because some libraries add their own. */
function readWebSocketUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^wss?:$/.test(url.protocol)) {
    throw new InvalidValueError('must be an address that starts with ws:// or wss://, such as ws://127.0.0.1:7406.');
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new InvalidValueError('must hold only a host, a port and a path. Remove the credentials or the query.');
  }
  if (url.port === '0') throw new InvalidValueError('must have a port that a bot can connect to, such as 7406.');
  return url.href.replace(/\/+$/, '');
}

/** The variables of the gateway proxy, through which an existing bot in any library connects. */
export const gatewayProxy: Section<GatewayProxySettings> = {
  title: 'Gateway proxy',
  usedBy: ['gateway-proxy'],
  variables: {
    GATEWAY_PROXY_URL: {
      description:
        'The address at which your own bot reaches `gateway-proxy`, such as ws://127.0.0.1:7406. It switches that ' +
        'service on, and `rest` gives it to the bot in `/gateway` and `/gateway/bot`.',
      schema: schemaFrom(readWebSocketUrl),
      whenUnset: 'off',
      usedBy: SERVICE_NAMES,
    },
    GATEWAY_PROXY_SHARDS: {
      description:
        'The shard count that `/gateway/bot` recommends to your bot. It need not match SHARD_COUNT, and the bot may ' +
        'choose any other.',
      schema: wholeNumber(1, 65_535),
      default: '1',
      usedBy: ['rest'],
    },
    GATEWAY_PROXY_REPLAY_MS: {
      description: 'How long events are kept for a bot that is away. Older ones are skipped, and counted as lost.',
      schema: wholeNumber(1_000, 86_400_000),
      default: '900000',
    },
  },
};
