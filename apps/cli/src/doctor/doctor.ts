import { ConfigError, loadConfig } from '@shardyard/config';
import { createRedactor } from '@shardyard/service';
import { checkDiscord } from './check-discord.ts';
import { checkGatewayProxy } from './check-gateway-proxy.ts';
import { checkInflux } from './check-influx.ts';
import { checkRedis } from './check-redis.ts';
import { type Finding, finding, formatFinding } from './finding.ts';

async function runChecks(): Promise<Finding[]> {
  try {
    const { config, secrets, warnings, unusedProblems } = loadConfig();
    const redact = createRedactor(secrets);
    const checks = await Promise.all([
      checkDiscord(config),
      checkRedis(config, redact),
      checkInflux(config),
      checkGatewayProxy(config),
    ]);
    const doubts = [...warnings, ...unusedProblems.map((problem) => `${problem} Only Compose reads it.`)];
    const findings = [...doubts.map((warning) => finding('Configuration', 'warn', warning)), ...checks.flat()];
    return findings.map((result) => ({ ...result, text: redact(result.text) }));
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.map((problem) => finding('Configuration', 'fail', problem));
  }
}

/** Runs `shardyard doctor`: prints one line for each finding, and sets the exit code to 1 if a check failed. */
export async function doctor(): Promise<void> {
  const findings = await runChecks();
  // The masters of a Redis Cluster usually give the same findings, so equal lines are printed only once.
  const lines = new Set(findings.map(formatFinding));
  for (const line of lines) console.log(line);
  if (findings.some(({ verdict }) => verdict === 'fail')) process.exitCode = 1;
}
