// The lines with which `shardyard start` tells the user what runs, and how to connect their own bot.
import { type Config, enabledServices, STARTER_INTENTS } from '@shardyard/config';
import { DEMO_GATEWAY_PROXY_URL, getsStarterIntents, runsExample } from './start-plan.ts';

export function describeDemo(config: Config): string {
  let bot = config.GATEWAY_PROXY_URL ? 'your own bot' : 'no bot';
  if (enabledServices(config).includes('handler')) {
    bot = runsExample(config) ? 'the example bot' : `the bot in ${config.BOT_DIR}`;
  }
  const hint = getsStarterIntents(config) ? ` With a token, it needs DISCORD_INTENTS=${STARTER_INTENTS}` : '';
  return `DISCORD_TOKEN is not set, so this is the demo: ${bot} on a simulated Discord.${hint}`;
}

/**
 * Says how to connect a bot to the gateway proxy. `config` is what the services were given. `demoToken` is the
 * simulator's token, which is the only secret that these lines can hold.
 */
export function describeBotSettings(config: Config, demoToken: string | undefined): string[] {
  const { GATEWAY_PROXY_URL, REST_URL } = config;
  if (GATEWAY_PROXY_URL === undefined) {
    const hint = `To try a bot that you already have, in any library, start with GATEWAY_PROXY_URL=${DEMO_GATEWAY_PROXY_URL}.`;
    return demoToken ? [hint] : [];
  }
  return [
    `Give your bot these settings${demoToken ? ', which connect it to the simulated Discord' : ''}:`,
    `  Token:           ${demoToken ?? 'the same as DISCORD_TOKEN'}`,
    `  API address:     ${REST_URL}/api`,
    `  Gateway address: ${GATEWAY_PROXY_URL}`,
  ];
}
