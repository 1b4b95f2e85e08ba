import { anyText, headerSecret, httpUrl, matching, snowflake, snowflakes, wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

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
}

export const operations: Section<OperationsSettings> = {
  title: 'Eval, metrics and Compose',
  variables: {
    DEV_GUILD_ID: { about: 'The one guild in which `/eval` exists.', schema: snowflake, whenUnset: 'eval is off' },
    OWNER_IDS: { about: 'The users who may run `/eval`.', schema: snowflakes, whenUnset: 'eval is off' },
    INFLUX_URL: { about: 'The InfluxDB that receives metrics.', schema: httpUrl, whenUnset: 'none are sent' },
    INFLUX_TOKEN: { about: 'A token that may write to the bucket.', schema: headerSecret, secrets: (text) => [text] },
    INFLUX_ORG: { about: 'The organisation that owns the bucket. InfluxDB 1 has none.', schema: anyText },
    INFLUX_BUCKET: { about: 'The InfluxDB bucket or database.', schema: anyText, default: 'shardyard' },
    GRAFANA_PORT: {
      about: 'Under Compose, the port on 127.0.0.1 at which Grafana answers.',
      schema: wholeNumber(1, 65_535),
      default: '3000',
    },
    GRAFANA_PASSWORD: {
      about: "Under Compose, the password of Grafana's `admin`. Only the first start reads it.",
      schema: anyText,
      whenUnset: 'one is generated',
      secrets: (text) => [text],
    },
    REDIS_MAX_MEMORY: {
      about: 'Under Compose, how much Redis may store before it refuses writes.',
      schema: matching(/^\d+([kmg]b?)?$/i, 'must be a size such as 512mb or 4gb, with no space or fraction.'),
      default: '2gb',
    },
  },
};
