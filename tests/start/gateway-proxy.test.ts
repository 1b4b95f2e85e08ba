import { once } from 'node:events';
import { createServer } from 'node:net';
import { ALL_INTENTS } from '@shardyard/config';
import { freePort } from '@shardyard/harness';
import { startSimulator } from '@shardyard/simulator';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connectOwnBot } from '../ops/own-bot.ts';
import { openBrowser, skipsBrowserTests } from './browser.ts';
import { botAnswerTo, descendantsOf, launch, runCommand, scratchFolder, survivorsOf } from './launch.ts';

const printed = (output: string, label: string) => new RegExp(`${label}: +(.+)`).exec(output)?.[1];

describe('the demo with GATEWAY_PROXY_URL', () => {
  const folder = scratchFolder();
  let system: Awaited<ReturnType<typeof launch>>;
  let url: string;
  const connect = async () => {
    const { output } = system.child;
    const bot = await connectOwnBot(printed(output, 'API address'), printed(output, 'Token'), ALL_INTENTS);
    onTestFinished(() => bot.destroy());
    return bot;
  };
  beforeAll(async () => {
    url = `ws://127.0.0.1:${await freePort()}`;
    system = await launch(folder.path, { GATEWAY_PROXY_URL: url });
  });
  afterAll(async () => {
    await system?.child.stop();
    folder.remove();
  });

  test('it runs the gateway proxy and no handler, and commands in its folder know that', async () => {
    expect(system.processOf('cli.js gateway-proxy')).toBeDefined();
    expect(system.processOf('cli.js handler')).toBeUndefined();
    expect(await runCommand(['commands', 'sync'], {}, folder.path)).toEqual({
      code: 78,
      output: expect.stringContaining('HANDLERS=on'),
    });
  });

  test.skipIf(skipsBrowserTests)('the page says that no bot is connected, and then shows the bot', async () => {
    const browser = await openBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, colorScheme: 'dark' });
    page.setDefaultTimeout(45_000);
    await page.goto(system.url);
    await page.getByText('No bot is connected.').waitFor();
    await connect();
    const row = page.locator('#bots tr', { hasText: 'live' });
    expect(await row.innerText()).toMatch(/discord.*live\s+0 of 1\s+25\s+\d+ m?s/s);
    expect(await page.getByText('No bot is connected.').isVisible()).toBe(false);
  });

  test('the printed settings connect a bot with every intent, and the chat talks to it', async () => {
    expect(printed(system.child.output, 'Gateway address')).toBe(url);
    expect((await connect()).guilds.cache.size).toBe(25);
    expect(await botAnswerTo(system.url, 'ping')).toBe('mine');
  });

  test('a stop ends every process', async () => {
    const processes = descendantsOf(system.child.pid);
    expect(await system.child.stop()).toBe(0);
    await expect.poll(() => survivorsOf(processes)).toEqual([]);
    expect(system.child.output).not.toMatch(/killed|SIGKILL/i);
  });
});

test('for a real bot, the settings are printed without the token', async () => {
  const simulator = await startSimulator();
  const folder = scratchFolder({ '.env': `DISCORD_TOKEN=${simulator.token}\n` });
  const url = `ws://localhost:${await freePort()}`;
  const { child, variables } = await launch(folder.path, { DISCORD_API_URL: simulator.apiUrl, GATEWAY_PROXY_URL: url });
  onTestFinished(async () => {
    await child.stop();
    await simulator.close();
    folder.remove();
  });
  expect(printed(child.output, 'API address')).toBe(`${variables.REST_URL}/api`);
  expect(printed(child.output, 'Gateway address')).toBe(url);
  expect(child.output).not.toContain(simulator.token.split('.')[2]);
  expect((await fetch(`${url.replace('ws', 'http')}/readyz`)).status).toBe(200);
});

test('if the port of GATEWAY_PROXY_URL is in use, start says so and exits', async () => {
  const folder = scratchFolder();
  const other = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void other.close(folder.remove));
  await once(other, 'listening');
  const { port } = other.address();
  const env = { PORT: '0', GATEWAY_PROXY_URL: `ws://127.0.0.1:${port}` };
  expect(await runCommand(['start'], env, folder.path)).toEqual({
    code: 78,
    output: expect.stringMatching(new RegExp(`needs port ${port} .*another port in GATEWAY_PROXY_URL`)),
  });
});
