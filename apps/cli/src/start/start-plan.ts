import { randomBytes } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import {
  ALL_INTENTS,
  botIdOfToken,
  type Config,
  DEFAULT_PORTS,
  enabledServices,
  parseConfig,
  STARTER_INTENTS,
} from '@shardyard/config';
import type { Simulator } from '@shardyard/simulator';
import { EXAMPLE_BOT } from '../package-files.ts';
import type { StateFolder } from '../state-folder.ts';
import { loopbackAddressOf } from './service-addresses.ts';

/** What `shardyard start` decides for one run, on top of the configuration. A real bot and the demo differ here. */
export interface StartPlan {
  /** These override the environment and `.env` in every service. An empty value unsets a variable. */
  readonly variables: Readonly<Record<string, string>>;
  /** Where a private Redis keeps its data, within the state folder. */
  readonly dataFolder: string;
  /** The address that the services listen on. */
  readonly servicesHost: string;
}

const newSecret = (): string => randomBytes(32).toString('hex');

export function planForBot(config: Config, state: StateFolder): StartPlan {
  // Programs outside Shardyard may use the secret, so it is saved and stays the same after a restart.
  const readOrCreateSecret = (): string => {
    const secret = state.read('proxy-secret')?.trim() || newSecret();
    state.write('proxy-secret', `${secret}\n`);
    return secret;
  };
  return {
    variables: config.PROXY_SECRET ? {} : { PROXY_SECRET: readOrCreateSecret() },
    // Each bot has its own folder, so that another bot does not get this one's sessions and events.
    dataFolder: `data/${botIdOfToken(config.DISCORD_TOKEN ?? '') ?? 'bot'}`,
    servicesHost: config.HOST,
  };
}

/** Variables that would let the demo reach the data of a real bot, or whose values are right only for that bot. */
const UNSET_IN_DEMO = [
  'CACHE_REDIS_URL',
  'INFLUX_URL',
  'INFLUX_TOKEN',
  'INFLUX_ORG',
  'INFLUX_BUCKET',
  'EXTRA_BOT_TOKENS',
  'SHARD_COUNT',
  'SHARD_IDS',
  'IDENTIFY_CONCURRENCY',
  'IDENTIFY_WINDOW_MS',
  'REST_GLOBAL_LIMIT',
  'DEV_GUILD_ID',
  'OWNER_IDS',
];

export const DEMO_GATEWAY_PROXY_URL: string = `ws://127.0.0.1:${DEFAULT_PORTS['gateway-proxy']}`;

/** Whether the demo runs the example bot, and not the user's own bot or modules. */
export function runsExample(config: Config): boolean {
  const { BOT_DIR } = config;
  if (!enabledServices(config).includes('handler')) return false;
  // Only the default folder may be missing. Any other missing folder is a mistake, which the handler reports.
  if (!existsSync(BOT_DIR)) return BOT_DIR === './bot';
  return existsSync(EXAMPLE_BOT) && realpathSync(BOT_DIR) === realpathSync(EXAMPLE_BOT);
}

/** The example needs more than the default intents. A user's modules get only those that they will have with a token. */
export const getsStarterIntents = (config: Config): boolean =>
  runsExample(config) && config.DISCORD_INTENTS === parseConfig({}).config.DISCORD_INTENTS;

function variablesForOwnBot(url: string): Record<string, string> {
  return {
    // The user's bot may ask for any intent, and the simulator allows them all.
    DISCORD_INTENTS: String(ALL_INTENTS),
    // The demo listens only on loopback. Any other address would lead the bot to a real deployment.
    GATEWAY_PROXY_URL: loopbackAddressOf(url) ? url : DEMO_GATEWAY_PROXY_URL,
  };
}

export function planForDemo(config: Config, simulator: Simulator): StartPlan {
  return {
    variables: {
      ...Object.fromEntries(UNSET_IN_DEMO.map((name) => [name, ''])),
      ...(config.PROXY_SECRET ? {} : { PROXY_SECRET: newSecret() }),
      ...(runsExample(config) ? { BOT_DIR: EXAMPLE_BOT } : {}),
      DISCORD_TOKEN: simulator.token,
      DISCORD_API_URL: simulator.apiUrl,
      ...(getsStarterIntents(config) ? { DISCORD_INTENTS: STARTER_INTENTS } : {}),
      REDIS_PREFIX: `shardyard-demo-${randomBytes(4).toString('hex')}`,
      ...(config.GATEWAY_PROXY_URL ? variablesForOwnBot(config.GATEWAY_PROXY_URL) : {}),
    },
    dataFolder: 'demo',
    servicesHost: '127.0.0.1',
  };
}
