import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { shardyard, waitFor } from '@shardyard/harness';
import { startSimulator } from '@shardyard/simulator';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launch, runCommand, scratchFolder } from './launch.ts';

const simulator = await startSimulator({ guilds: 0, interactionsEndpointUrl: 'https://example.com/private-path' });
const folder = scratchFolder({
  '.env': `DISCORD_TOKEN=${simulator.token}\nDISCORD_INTENTS=Guilds,GuildMessages\n`,
  'bot/main.mjs': 'export default () => {};',
});
const env = { DISCORD_API_URL: simulator.apiUrl, GRAFANA_PORT: 'tcp://10.0.0.1:3000' };
const botId = Buffer.from(simulator.token.split('.')[0], 'base64').toString();
const INVITE = `https://discord.com/oauth2/authorize?client_id=${botId}&scope=bot+applications.commands&permissions=274878024768`;
let system: Awaited<ReturnType<typeof launch>>;

beforeAll(async () => {
  system = await launch(folder.path, env);
});
afterAll(async () => {
  await system?.child.stop();
  await simulator.close();
  folder.remove();
});

test('start prints the invite link, and says that commands go elsewhere', () => {
  expect(system.child.output).toContain(INVITE);
  expect(system.child.output).toContain('Interactions Endpoint URL');
});

test('doctor warns of the same, until the bot is invited and the URL is cleared', async () => {
  const before = await runCommand(['doctor'], env, folder.path);
  expect(before.output).toContain(INVITE);
  expect(before.output).toMatch(/^warn +Commands .*Interactions Endpoint URL.*\/information$/m);
  expect(before.output).toMatch(/^warn +Configuration +GRAFANA_PORT .*Only Compose reads it/m);
  expect([before.code, before.output]).toEqual([0, expect.not.stringContaining('private-path')]);

  simulator.actions.joinGuild();
  simulator.settings.interactionsEndpointUrl = undefined;
  expect((await runCommand(['doctor'], env, folder.path)).output).not.toMatch(/Commands|Guilds/);
});

test('a handler that is started beside start joins it, on a port of its own', async () => {
  const handler = shardyard(['handler'], {}, folder.path).spawn();
  onTestFinished(() => handler.kill());
  const readyHandlers = async () => {
    const { instances } = JSON.parse((await runCommand(['status', '--json'], {}, folder.path)).output);
    return instances.filter(({ service, waitingFor }) => service === 'handler' && waitingFor?.length === 0);
  };
  await waitFor('two handlers', async () => !handler.isRunning || (await readyHandlers()).length === 2);
  expect(handler.isRunning, handler.output).toBe(true);
});

test('a handler whose .env names another Redis does not join', async () => {
  appendFileSync(join(folder.path, '.env'), 'REDIS_URL=redis://127.0.0.1:9\n');
  const handler = shardyard(['handler'], { PORT: '0' }, folder.path).spawn();
  onTestFinished(() => handler.kill());
  await waitFor('it to try its own Redis', () => handler.output.includes('ECONNREFUSED 127.0.0.1:9'));
});
