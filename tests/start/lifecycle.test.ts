import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { connectBroker, freePort, startInfluxSink, startRedis } from '@shardyard/harness';
import { connectRedis } from '@shardyard/redis';
import { type Simulator, startSimulator } from '@shardyard/simulator';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { botAnswerTo, descendantsOf, launch, runCommand, scratchFolder, survivorsOf } from './launch.ts';

const BOT = `import { spawn } from 'node:child_process';
export default (bot) => bot.on('MESSAGE_CREATE', async ({ data, reply }) => {
  if (data.content === 'ping') await reply('pong');
  if (data.content === 'token?') await reply('[' + process.env.DISCORD_TOKEN + ']');
  if (data.content === 'print') console.log('printed', process.env.REDIS_URL, process.env.PROXY_SECRET);
  if (data.content === 'hang') {
    spawn('sleep', ['600']);
    await reply('hanging');
    for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  }
});`;

function folderWith(files: Record<string, string> = {}) {
  const folder = scratchFolder(files);
  onTestFinished(folder.remove);
  return folder.path;
}

describe('a real bot on a private Redis', () => {
  let simulator: Simulator;
  let folder: ReturnType<typeof scratchFolder>;
  let system: Awaited<ReturnType<typeof launch>>;
  const answerTo = async (text: string) => (await simulator.user.ask(text, { timeoutMs: 60_000 })).content;
  const status = (...flags: string[]) => runCommand(['status', ...flags], {}, folder.path);
  const restart = async () => {
    system = await launch(folder.path, { DISCORD_API_URL: simulator.apiUrl });
  };

  beforeAll(async () => {
    simulator = await startSimulator();
    const settings = `DISCORD_TOKEN=${simulator.token}\nDISCORD_INTENTS=Guilds,GuildMessages,MessageContent\n`;
    folder = scratchFolder({ '.env': settings, 'bot/main.mjs': BOT });
    await restart();
  });
  afterAll(async () => {
    await system?.child.stop();
    await simulator.close();
    folder.remove();
  });

  test('the bot answers, and the handler has no token although .env holds it', async () => {
    expect(await answerTo('token?')).toBe('[]');
    expect(await (await fetch(`${system.url}/readyz`)).json()).toEqual({ ready: true, waitingFor: [] });
  });

  test('Redis is persistent, evicts nothing, and keeps its password from other users', async () => {
    const { REDIS_URL } = system.variables;
    const client = connectRedis(REDIS_URL);
    onTestFinished(() => client.disconnect());
    const setting = async (name: string) => (await client.config('GET', name))[1];
    const names = ['appendonly', 'maxmemory-policy', 'bind', 'requirepass'];
    const { password } = new URL(REDIS_URL);
    expect(await Promise.all(names.map(setting))).toEqual(['yes', 'noeviction', '127.0.0.1', password]);
    expect(JSON.stringify(descendantsOf(system.child.pid))).not.toContain(password);
    const state = join(folder.path, '.shardyard');
    expect([state, join(state, 'running.json')].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
    expect(readFileSync(join(state, 'running.json'), 'utf8')).not.toContain(simulator.token);
  });

  test("a bot's own output joins the log, without secrets", async () => {
    simulator.user.say('print');
    const line = /^\d\d:\d\d:\d\d handler +info +printed redis:\/\/:\[redacted\]@\S+ \[redacted\]$/m;
    await expect.poll(() => system.child.output).toMatch(line);
  });

  test('a second start in the folder is refused, and does no harm', async () => {
    const { code, output } = await runCommand(['start'], { PORT: '0' }, folder.path);
    expect([code, output]).toEqual([78, expect.stringContaining(`already running in this folder (process`)]);
    expect((await status()).output).toMatch(/^Healthy\./);
  });

  test('status shows a loss and fails, until it is cleared', async () => {
    const healthy = await status('--json');
    expect(healthy.code).toBe(0);
    expect(JSON.parse(healthy.output)).toMatchObject({
      healthy: true,
      instances: Array(5).fill({ waitingFor: [] }),
      shards: [{ id: 0, stage: 'ready', guilds: 3 }],
      identifyBudget: { total: 1000 },
      rest: { invalid: { used: 0 } },
      deadLetters: { handlers: 0 },
    });
    const broker = connectBroker(system.variables.REDIS_URL);
    await broker.redis.ping();
    broker.losses.record('broker-overflow', 7, 'The streams were full.');
    await broker.close();
    expect(await status()).toEqual({ code: 1, output: expect.stringMatching(/broker-overflow +7 .* were full/) });
    expect(await status('--clear-losses')).toEqual({ code: 0, output: expect.stringContaining('Cleared 7') });
  });

  test('a killed service and a killed Redis restart at the same addresses', async () => {
    for (const name of ['cli.js rest', '-server']) process.kill(system.processOf(name).pid, 'SIGKILL');
    expect(await answerTo('ping')).toBe('pong');
    expect(system.child.output).toMatch(/redis ended \(SIGKILL\)\. Starting it again/);
    expect((await fetch(`${system.variables.REST_URL}/healthz`)).ok).toBe(true);
  });

  test('Ctrl-C stops everything in order, and the next start resumes the session', async () => {
    const { child, variables } = system;
    const processes = descendantsOf(child.pid);
    child.signal('SIGINT');
    expect(await child.exited).toBe(0);
    expect(survivorsOf(processes)).toEqual([]);
    expect(child.output).toMatch(/gateway +info +Stopped.*handler +info +Stopped.*rest +info +Stopped/s);
    expect(await status()).toEqual({ code: 78, output: expect.stringContaining('not running in this folder') });

    const missed = answerTo('ping');
    await restart();
    expect([await missed, simulator.stats.identifies]).toEqual(['pong', 1]);
    expect(system.variables.PROXY_SECRET).toBe(variables.PROXY_SECRET);
  });

  test('a Redis that outlived its supervisor and watchdog is stopped by the next start', async () => {
    const [redis, watchdog] = [system.processOf('-server'), system.processOf('watchdog')];
    system.child.signal('SIGSTOP');
    process.kill(watchdog.pid, 'SIGKILL');
    await system.child.kill();
    expect(survivorsOf([redis])).toHaveLength(1);
    await restart();
    expect(survivorsOf([redis])).toEqual([]);
    expect([await answerTo('ping'), simulator.stats.identifies]).toEqual(['pong', 1]);
  });

  test('kill -9 of the supervisor leaves no process, not even a stuck handler or its child', async () => {
    expect(await answerTo('hang')).toBe('hanging');
    const processes = descendantsOf(system.child.pid);
    expect(processes).toHaveLength(8);
    await system.child.kill();
    await expect.poll(() => survivorsOf(processes), { interval: 250 }).toEqual([]);
  });
});

describe('the demo', () => {
  test("does not use a real bot's Redis or InfluxDB, and deletes its own data", async () => {
    const [redis, influx] = await Promise.all([startRedis(), startInfluxSink()]);
    onTestFinished(async () => void (await Promise.all([redis.close(), influx.close()])));
    const real = { REDIS_URL: redis.url, CACHE_REDIS_URL: redis.url, SHARD_COUNT: '64', ...influx.env };
    const settings = Object.entries(real).map(([name, value]) => `${name}=${value}\n`);
    const folder = folderWith({ '.env': settings.join(''), '.shardyard/demo/left-by-a-crash': '' });
    const { child, url } = await launch(folder);
    onTestFinished(() => child.stop());
    expect(existsSync(join(folder, '.shardyard/demo/left-by-a-crash'))).toBe(false);
    expect(await botAnswerTo(url, 'ping')).toBe('pong');
    expect((await runCommand(['status'], {}, folder)).output).toMatch(/^Healthy\./);
    expect(await child.stop()).toBe(0);
    expect([await redis.client.dbsize(), influx.received]).toEqual([0, '']);
    expect(existsSync(join(folder, '.shardyard/demo'))).toBe(false);
  });

  test('uses REDIS_URL under a prefix of its own if no Redis can be run', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.close());
    await redis.client.set('mine:broker:v1:partitions', '4');
    const { child, url } = await launch(folderWith(), { PATH: '', REDIS_URL: redis.url, REDIS_PREFIX: 'mine' });
    onTestFinished(() => child.stop());
    expect(await botAnswerTo(url, 'ping')).toBe('pong');
    expect(await redis.client.keys('mine:*')).toHaveLength(1);
    await child.stop();
    expect(await redis.client.keys('*')).toEqual(['mine:broker:v1:partitions']);
  });
});

describe('start exits with the cause and the fix', () => {
  test('without any Redis', async () => {
    const { code, output } = await runCommand(['start'], { PATH: '', PORT: '0' }, folderWith());
    expect([code, output]).toEqual([78, expect.stringMatching(/needs Redis 7 or newer.*REDIS_URL/s)]);
  });

  test('when a service finds a problem that no restart can fix', async () => {
    const [redis, simulator] = await Promise.all([startRedis(), startSimulator()]);
    onTestFinished(async () => void (await Promise.all([redis.close(), simulator.close()])));
    await redis.client.set('shardyard:broker:v1:partitions', '4');
    const env = { REDIS_URL: redis.url, DISCORD_TOKEN: simulator.token, DISCORD_API_URL: simulator.apiUrl };
    const { code, output } = await runCommand(
      ['start'],
      { ...env, PORT: String(await freePort()) },
      folderWith({ 'bot/main.mjs': BOT }),
    );
    expect([code, output]).toEqual([78, expect.stringMatching(/BROKER_PARTITIONS is 16.*cannot start/s)]);
  });
});
