import type { Config } from '@shardyard/config';
import { InfluxConnection } from '@shardyard/service/influx-connection';
import { type Finding, finding } from './finding.ts';

/** Checks that InfluxDB accepts metrics. It stores one point, because only a write shows that the token may write. */
export async function checkInflux(config: Config): Promise<Finding> {
  const { INFLUX_URL: url, INFLUX_TOKEN: token, INFLUX_ORG: org, INFLUX_BUCKET: bucket } = config;
  if (!url) return finding('InfluxDB', 'skip', 'INFLUX_URL is not set, so no metrics are sent.');
  const failure = await new InfluxConnection({ url, token, org, bucket }).write(['doctor checked=1i']);
  return failure
    ? finding('InfluxDB', 'fail', failure.problem)
    : finding('InfluxDB', 'ok', `It accepts writes to ${bucket}.`);
}
