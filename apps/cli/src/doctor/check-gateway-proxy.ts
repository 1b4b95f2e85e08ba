import { type Config, intentNames } from '@shardyard/config';
import { type Finding, finding } from './finding.ts';

const SUBJECT = 'Gateway proxy';

/** Checks the settings with which no bot could use the gateway proxy. It finds nothing if that is switched off. */
export async function checkGatewayProxy(config: Config): Promise<Finding[]> {
  if (config.GATEWAY_PROXY_URL === undefined) return [];
  const { findCacheProblem } = await import('@shardyard/gateway-proxy');
  const intents = intentNames(config.DISCORD_INTENTS);
  const problems = [
    findCacheProblem(config),
    intents.includes('GUILDS') ? undefined : 'Bots need their guilds. Add GUILDS to DISCORD_INTENTS.',
  ].filter((problem) => problem !== undefined);
  if (problems.length > 0) return problems.map((problem) => finding(SUBJECT, 'fail', problem));
  return [finding(SUBJECT, 'ok', `The cache keeps whole guilds. Your bot may ask for ${intents.join(', ')}.`)];
}
