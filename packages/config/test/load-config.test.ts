import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SERVICE_NAMES } from '@shardyard/protocol';
import { describe, expect, test } from 'vitest';
import { loadConfig, VARIABLES } from '../src/index.ts';

/** Loads the configuration of a process that has only this environment and this `.env`. */
function load(environment, { file = '', service = undefined } = {}) {
  const before = { env: process.env, cwd: process.cwd() };
  const folder = mkdtempSync(join(tmpdir(), 'shardyard-config-'));
  writeFileSync(join(folder, '.env'), file);
  process.env = { ...environment };
  process.chdir(folder);
  try {
    return loadConfig([], service);
  } finally {
    process.env = before.env;
    process.chdir(before.cwd);
    rmSync(folder, { recursive: true });
  }
}

describe('what Compose passes on from .env', () => {
  test.each([
    ['in the environment', { SHARD_CUONT: '4', DATABASE_URL: 'y' }, '', 'SHARD_COUNT'],
    ['in lower case in the environment', { shard_count: '4' }, '', 'SHARD_COUNT'],
    ['in the file', {}, 'DISCORD_TOKN=x\nDATABASE_URL=y\n', 'DISCORD_TOKEN'],
    ['beside the empty line of the example', {}, 'DISCORD_TOKEN=\nDISCORD_TOKN=x\n', 'DISCORD_TOKEN'],
  ])('a misspelt name %s causes one warning', (_, environment, file, name) => {
    expect(load(environment, { file }).warnings).toEqual([expect.stringContaining(`Did you mean ${name}?`)]);
  });

  test('no warning is caused by a name in lower case in the file, or by the names of the image', () => {
    const environment = {
      REDIS_URL_FILE: 'a',
      PROXY_SECRET_FILE: 'b',
      INFLUX_TOKEN_FILE: 'c',
      HOME: '/',
      HOSTNAME: 'd',
    };
    expect(load(environment, { file: 'shard_count=4' })).toMatchObject({ config: { SHARD_COUNT: 4 }, warnings: [] });
  });

  test('the proxy variables are also read in lower case, without a warning', () => {
    const url = 'http://user:p%40ss@proxy:3128';
    expect(load({ HTTPS_PROXY: '', https_proxy: url, http_proxy: url, no_proxy: 'localhost' })).toMatchObject({
      config: { HTTPS_PROXY: url, NO_PROXY: 'localhost' },
      secrets: expect.arrayContaining(['user:p%40ss', 'user:p@ss']),
      warnings: [],
    });
  });

  test('a comment in place of a value leaves any variable unset, except free text', () => {
    const names = [...VARIABLES.keys()].filter((name) => name !== 'BOT_ACTIVITY');
    expect(load(Object.fromEntries(names.map((name) => [name, '# later']))).config).toEqual(load({}).config);
    expect(load({ SHARD_COUNT: '# later' }).warnings).toEqual([]);
    expect(load({ INFLUX_ORG: '# later' }).warnings).toEqual([expect.stringMatching(/^INFLUX_ORG .* unset/)]);
    expect(load({ SHARD_COUNT: '#later' }).config.SHARD_COUNT).toBeUndefined();
  });

  test('a value may begin with #', () => {
    expect(load({ BOT_ACTIVITY: '# 1 music bot' })).toMatchObject({
      config: { BOT_ACTIVITY: '# 1 music bot' },
      warnings: [expect.stringMatching(/^BOT_ACTIVITY .* used as its value/)],
    });
    expect(load({ BOT_ACTIVITY: '#1 bot' }).config.BOT_ACTIVITY).toBe('#1 bot');
    for (const inherited of [{}, { BOT_ACTIVITY: '# hi' }]) {
      expect(load(inherited, { file: 'BOT_ACTIVITY="# hi"' }).config.BOT_ACTIVITY).toBe('# hi');
    }
  });

  test("a garbled value is refused, and one of the bot's own causes a warning", () => {
    const garbled = Buffer.from('café', 'latin1').toString();
    expect(() => load({ BOT_ACTIVITY: garbled })).toThrow(/BOT_ACTIVITY .*Windows-1252.*Save the file as UTF-8/);
    expect(load({ GREETING: garbled }).warnings).toEqual([expect.stringMatching(/^GREETING .*UTF-8/)]);
  });
});

test.each([
  ['a family', '👨\u200d👩\u200d👧'],
  ['a skin tone', '👩🏽\u200d💻'],
  ['a flag', '🏳\ufe0f\u200d🌈'],
  ['a Persian word', 'می\u200cخواهم'],
])('the joiners in %s are kept, and those that came with pasting are not', (_, text) => {
  const file = `BOT_ACTIVITY=\u200e${text}\nSHARD_COUNT=4\u200d\n`;
  expect(load({}, { file }).config).toMatchObject({ BOT_ACTIVITY: text, SHARD_COUNT: 4 });
});

describe('a service checks only what it uses', () => {
  test.each([...SERVICE_NAMES, undefined])('the variables of Kubernetes do not disturb %s', (service) => {
    // https://kubernetes.io/docs/concepts/services-networking/service/#environment-variables
    const links = [...SERVICE_NAMES, 'redis', 'influx', 'influxdb', 'grafana', 'bot', 'shardyard'].flatMap((name) =>
      Object.entries({
        SERVICE_HOST: '10.0.0.1',
        SERVICE_PORT: '80',
        PORT: 'tcp://10.0.0.1:80',
        PORT_80_TCP: 'tcp://10.0.0.1:80',
        PORT_80_TCP_PROTO: 'tcp',
        PORT_80_TCP_PORT: '80',
        PORT_80_TCP_ADDR: '10.0.0.1',
      }).map(([suffix, value]) => [`${name.toUpperCase().replace('-', '_')}_${suffix}`, value]),
    );
    const { config, warnings } = load(Object.fromEntries(links), { service });
    expect([config, warnings]).toEqual([load({}).config, []]);
  });

  test.each([{ GATEWAY_BUFFER_MB: 'lots' }, { SHARD_COUNT: '2', SHARD_IDS: '5' }, { GATEWAY_IGNORE_EVENTS: 'READY' }])(
    '%j stops the gateway and the commands, but not the REST proxy',
    (environment) => {
      expect(() => load(environment, { service: 'gateway' })).toThrow('a problem');
      expect(() => load(environment)).toThrow('a problem');
      expect(load(environment, { service: 'rest' }).config.GATEWAY_BUFFER_MB).toBe(32);
    },
  );

  test.each([
    ['PROXY_SECRET', 'caf\ufffd-secret', 'caf\ufffd-secret', 'cache'],
    ['EXTRA_BOT_TOKENS', 'not-a-token:5, nor-this-one', 'nor-this-one', 'cache'],
    ['CACHE_REDIS_URL', 'redis://:100%secret@[', 'redis://:100%secret@[', 'rest'],
  ])('an invalid %s stays a secret in a service that does not use it', (name, text, secret, service) => {
    const { secrets, unusedProblems } = load({ [name]: text }, { service });
    expect(unusedProblems).not.toEqual([]);
    expect(secrets).toContain(secret);
  });

  // A variable that a service reads without checking it would silently have its default.
  test.each(SERVICE_NAMES)('%s checks every variable that its code names', (service) => {
    const folder = new URL(`../../../services/${service}/src/`, import.meta.url);
    const commentsAndStrings = /\/\*.*?\*\/|\/\/[^\n]*|'[^'\n]*'|"[^"\n]*"|`[^`]*`/gs;
    const words = readdirSync(folder, { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) => readFileSync(new URL(file, folder), 'utf8').replace(commentsAndStrings, '').split(/\W+/));
    const named = [...new Set(words)].filter((word) => VARIABLES.has(word));
    expect(named).not.toEqual([]);
    expect(named.filter((name) => !VARIABLES.get(name).usedBy.includes(service))).toEqual([]);
  });
});
