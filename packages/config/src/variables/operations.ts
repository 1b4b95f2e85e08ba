import type { ServiceName } from '@shardyard/protocol';
import { anyText, headerSecret, httpUrl, matching, snowflake, snowflakes, wholeNumber } from '../formats.ts';
import type { Section, Variable } from '../variable.ts';

export interface OperationsSettings {
  readonly DEV_GUILD_ID: string | undefined;
  readonly OWNER_IDS: readonly string[] | undefined;
  readonly INFLUX_URL: string | undefined;
  readonly INFLUX_TOKEN: string | undefined;
  readonly INFLUX_ORG: string | undefined;
  readonly INFLUX_BUCKET: string;
  readonly GRAFANA_PORT: number;
  readonly GRAFANA_PASSWORD: string | undefined;
  readonly REDIS_MAX_MEMORY: string;
  readonly REST_REPLICAS: number;
  readonly IDENTIFY_QUEUE_REPLICAS: number;
  readonly GATEWAY_REPLICAS: number;
  readonly CACHE_REPLICAS: number;
  readonly HANDLER_REPLICAS: number;
  readonly GATEWAY_PROXY_REPLICAS: number;
}

const replicasOf = (service: ServiceName, condition = ''): Variable<number> & { readonly default: string } => ({
  description: `How many \`${service}\` containers Compose runs${condition}.`,
  schema: wholeNumber(0, 1_000),
  default: '1',
  usedBy: [],
});

/** The variables for `/eval`, for InfluxDB, and for the containers in docker-compose.yml. */
export const operations: Section<OperationsSettings> = {
  title: 'Eval, metrics and Compose',
  variables: {
    DEV_GUILD_ID: {
      description: 'The id of the only guild in which `/eval` exists.',
      schema: snowflake,
      whenUnset: 'eval is off',
    },
    OWNER_IDS: {
      description: 'The ids of the users who may run `/eval`.',
      schema: snowflakes,
      whenUnset: 'eval is off',
    },
    INFLUX_URL: {
      description: 'The URL of the InfluxDB that receives metrics.',
      schema: httpUrl,
      whenUnset: 'no metrics are sent',
    },
    INFLUX_TOKEN: {
      description: 'An InfluxDB token that may write to the bucket. Without `INFLUX_ORG` it may be `user:password`.',
      schema: headerSecret,
      secrets: (text) => [text],
    },
    INFLUX_ORG: { description: 'The organisation that owns the bucket. InfluxDB 1 has none.', schema: anyText },
    INFLUX_BUCKET: { description: 'The InfluxDB bucket or database.', schema: anyText, default: 'shardyard' },
    GRAFANA_PORT: {
      description: 'Under Compose, the port on 127.0.0.1 at which Grafana answers.',
      schema: wholeNumber(1, 65_535),
      default: '3000',
      usedBy: [],
    },
    GRAFANA_PASSWORD: {
      description: "Under Compose, the password of Grafana's `admin`. Grafana reads it only at its first start.",
      schema: anyText,
      whenUnset: 'one is generated',
      secrets: (text) => [text],
      usedBy: [],
    },
    REDIS_MAX_MEMORY: {
      description: 'Under Compose, how much Redis may store before it refuses writes.',
      schema: matching(/^\d+([kmg]b?)?$/i, 'must be a size such as 512mb or 4gb, with no space or fraction.'),
      default: '2gb',
      usedBy: [],
    },
    REST_REPLICAS: replicasOf('rest'),
    IDENTIFY_QUEUE_REPLICAS: replicasOf('identify-queue'),
    GATEWAY_REPLICAS: replicasOf('gateway'),
    CACHE_REPLICAS: replicasOf('cache'),
    HANDLER_REPLICAS: replicasOf('handler'),
    GATEWAY_PROXY_REPLICAS: replicasOf('gateway-proxy', ', if GATEWAY_PROXY_URL is set'),
  },
};
