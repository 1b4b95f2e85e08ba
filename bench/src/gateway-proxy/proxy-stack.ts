import { fileURLToPath } from 'node:url';
import { Child, createService, freePort, startInfluxSink, type TestService, waitFor } from '@shardyard/harness';
import { type CacheStack, withCacheStack } from '../cache/cache-stack.ts';
import { DISCORD_INTENTS } from '../intents.ts';
import type { World } from '../upstream/env.ts';

export interface RunningBot {
  readonly process: Child;
  /** From `login` until the library was ready. */
  readonly readySeconds: number;
}

export interface ProxyStack extends CacheStack {
  readonly proxy: TestService;
  /** Starts discord.js, and waits until it is ready with every guild. */
  startBot(connectTo: 'proxy' | 'discord'): Promise<RunningBot>;
}

const BOT_SCRIPT = fileURLToPath(new URL('./discordjs-bot.mjs', import.meta.url));

/** Loads the world into the cache, starts the gateway proxy on its default settings, and runs the work. Metrics are on. */
export function withProxyStack<T>(
  world: World & { guilds: number },
  work: (stack: ProxyStack) => Promise<T>,
): Promise<T> {
  return withCacheStack({ world }, async (stack) => {
    const { upstream, redis } = stack;
    const [port, sink] = await Promise.all([freePort(), startInfluxSink()]);
    const botEnv = { DISCORD_TOKEN: upstream.token, DISCORD_INTENTS };
    const env = {
      ...botEnv,
      ...sink.env,
      DISCORD_API_URL: upstream.apiUrl,
      REDIS_URL: redis.url,
      PROXY_SECRET: 'a secret for the benchmark',
      GATEWAY_PROXY_URL: `ws://127.0.0.1:${port}`,
    };
    const rest = await createService('rest', env);
    const proxy = await createService('gateway-proxy', { ...env, REST_URL: rest.url, PORT: String(port) });
    const children: Child[] = [rest, proxy];

    async function startBot(connectTo: 'proxy' | 'discord'): Promise<RunningBot> {
      const API_URL = connectTo === 'proxy' ? `${rest.url}/api` : upstream.apiUrl;
      const bot = new Child({ command: process.execPath, args: [BOT_SCRIPT], env: { ...botEnv, API_URL } }).spawn();
      children.push(bot);
      const readReport = (): string | undefined => /^ready (.*)$/m.exec(bot.output)?.[1];
      await waitFor('discord.js to be ready', () => readReport() || !bot.isRunning);
      const { seconds, guilds } = JSON.parse(readReport() ?? '{}');
      if (guilds !== world.guilds) throw new Error(`discord.js did not load ${world.guilds} guilds:\n${bot.output}`);
      return { process: bot, readySeconds: seconds };
    }

    try {
      await stack.connect();
      await rest.start();
      await proxy.start();
      return await work({ ...stack, proxy, startBot });
    } finally {
      await Promise.all([...children.map((child) => child.kill()), sink.close()]);
    }
  });
}
