import { type Config, ConfigError, loadConfig } from '@shardyard/config';
import { createRedactor } from '@shardyard/service';
import { InfluxConnection } from '@shardyard/service/influx-connection';
import { checkDiscord } from './check-discord.ts';
import { checkRedis } from './check-redis.ts';
import { type Finding, finding } from './finding.ts';

const SUBJECT_WIDTH = 'Configuration'.length;

/** Only a write shows that the token may write, so it stores one point. */
async function checkInflux({
  INFLUX_URL: url,
  INFLUX_TOKEN: token,
  INFLUX_ORG: org,
  INFLUX_BUCKET: bucket,
}: Config): Promise<Finding> {
  if (!url) return finding('InfluxDB', 'skip', 'INFLUX_URL is not set, so no metrics are sent.');
  const failure = await new InfluxConnection({ url, token, org, bucket }).write(['doctor checked=1i']);
  return failure
    ? finding('InfluxDB', 'fail', failure.problem)
    : finding('InfluxDB', 'ok', `It takes writes to ${bucket}.`);
}

async function examine(): Promise<Finding[]> {
  try {
    const { config, secrets, warnings } = loadConfig();
    const redact = createRedactor(secrets);
    const checks = await Promise.all([checkDiscord(config), checkRedis(config, redact), checkInflux(config)]);
    return [...warnings.map((warning) => finding('Configuration', 'warn', warning)), ...checks.flat()].map((one) => ({
      ...one,
      text: redact(one.text),
    }));
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.map((problem) => finding('Configuration', 'fail', problem));
  }
}

export async function doctor(): Promise<void> {
  const findings = await examine();
  // The masters of a cluster mostly say the same.
  const lines = new Set(
    findings.map(({ verdict, subject, text }) => `${verdict.padEnd(4)}  ${subject.padEnd(SUBJECT_WIDTH)}  ${text}`),
  );
  for (const line of lines) console.log(line);
  if (findings.some(({ verdict }) => verdict === 'fail')) process.exitCode = 1;
}
