import { anyText, headerSecret, httpUrl, snowflake, snowflakes } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface OperationsSettings {
  readonly DEV_GUILD_ID: string | undefined;
  readonly OWNER_IDS: readonly string[] | undefined;
  readonly INFLUX_URL: string | undefined;
  readonly INFLUX_TOKEN: string | undefined;
  readonly INFLUX_ORG: string | undefined;
  readonly INFLUX_BUCKET: string;
}

export const operations: Section<OperationsSettings> = {
  title: 'Eval and metrics',
  variables: {
    DEV_GUILD_ID: { about: 'The one guild in which `/eval` exists.', schema: snowflake, whenUnset: 'eval is off' },
    OWNER_IDS: { about: 'The users who may run `/eval`.', schema: snowflakes, whenUnset: 'eval is off' },
    INFLUX_URL: { about: 'The InfluxDB that receives metrics.', schema: httpUrl, whenUnset: 'none are sent' },
    INFLUX_TOKEN: { about: 'A token that may write to the bucket.', schema: headerSecret, secrets: (text) => [text] },
    INFLUX_ORG: { about: 'The organisation that owns the bucket. InfluxDB 1 has none.', schema: anyText },
    INFLUX_BUCKET: { about: 'The InfluxDB bucket or database.', schema: anyText, default: 'shardyard' },
  },
};
