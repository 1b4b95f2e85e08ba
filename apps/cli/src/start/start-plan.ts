import { randomBytes } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { botIdOfToken, type Config, intentNames } from '@shardyard/config';
import type { Simulator } from '@shardyard/simulator';
import { EXAMPLE_BOT } from '../package-files.ts';
import type { StateFolder } from '../state-folder.ts';

/** How this run differs from the configuration. */
export interface Plan {
  /** They override the environment and `.env` in every service. An empty one is unset. */
  readonly variables: Readonly<Record<string, string>>;
  /** Where a private Redis keeps its data, within the state folder. */
  readonly dataFolder: string;
  readonly servicesHost: string;
}

const newSecret = (): string => randomBytes(32).toString('hex');

export function planForBot(config: Config, state: StateFolder): Plan {
  // Programs outside Shardyard may hold it, so it outlives a restart.
  const keptSecret = (): string => {
    const secret = state.read('proxy-secret')?.trim() || newSecret();
    state.write('proxy-secret', `${secret}\n`);
    return secret;
  };
  return {
    variables: config.PROXY_SECRET ? {} : { PROXY_SECRET: keptSecret() },
    // Another bot must not inherit this one's sessions and events.
    dataFolder: `data/${botIdOfToken(config.DISCORD_TOKEN ?? '') ?? 'bot'}`,
    servicesHost: config.HOST,
  };
}

/** What would let the demo reach something of a real bot's, or only fits that bot. */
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
/** With presences, members arrive with their guild, so the role log knows a member who has not spoken yet. */
const EXAMPLE_INTENTS = [
  'GUILDS',
  'GUILD_MEMBERS',
  'GUILD_PRESENCES',
  'GUILD_MESSAGES',
  'DIRECT_MESSAGES',
  'MESSAGE_CONTENT',
];

export function runsExample({ BOT_DIR }: Config): boolean {
  // A folder that was asked for by name and is missing is a mistake, which the handler reports.
  if (!existsSync(BOT_DIR)) return BOT_DIR === './bot';
  return existsSync(EXAMPLE_BOT) && realpathSync(BOT_DIR) === realpathSync(EXAMPLE_BOT);
}

export function planForDemo(config: Config, simulator: Simulator): Plan {
  return {
    variables: {
      ...Object.fromEntries(UNSET_IN_DEMO.map((name) => [name, ''])),
      ...(config.PROXY_SECRET ? {} : { PROXY_SECRET: newSecret() }),
      ...(runsExample(config) ? { BOT_DIR: EXAMPLE_BOT } : {}),
      DISCORD_TOKEN: simulator.token,
      DISCORD_API_URL: simulator.apiUrl,
      DISCORD_INTENTS: [...new Set([...EXAMPLE_INTENTS, ...intentNames(config.DISCORD_INTENTS)])].join(),
      REDIS_PREFIX: `shardyard-demo-${randomBytes(4).toString('hex')}`,
    },
    dataFolder: 'demo',
    servicesHost: '127.0.0.1',
  };
}
