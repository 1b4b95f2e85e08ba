import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseConfig, VARIABLES } from '@shardyard/config';
import { PROJECT_ROOT } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import { expect, test } from 'vitest';
import { readComposeFile } from './compose/compose-file.ts';
import { createDockerignoreCheck } from './compose/image.ts';

const EXAMPLE = readFileSync(join(PROJECT_ROOT, '.env.example'), 'utf8');
const read = (lines = '') => readComposeFile(PROJECT_ROOT, `${EXAMPLE}\nDISCORD_TOKEN=the.main.token\n${lines}`);
const { document, services } = read();
const allServices = Object.values(services);
const namesOf = (list) => list.map(({ name }) => name);

test('without a token, the compose file says what to do', () => {
  expect(() => readComposeFile(PROJECT_ROOT, EXAMPLE)).toThrow('Put the token of your bot in .env');
});

test.each([
  ['DISCORD_TOKEN', ['rest', 'identify-queue', 'gateway', 'gateway-proxy']],
  ['EXTRA_BOT_TOKENS', ['rest']],
  ['GRAFANA_PASSWORD', ['secrets']],
  ['PROXY_SECRET', SERVICE_NAMES],
  ['REDIS_PREFIX', SERVICE_NAMES],
  ['GATEWAY_PROXY_URL', SERVICE_NAMES],
  ['HANDLERS', SERVICE_NAMES],
  ['MY_OWN_API_KEY', SERVICE_NAMES],
])('%s from .env reaches only %j', (variable, receivers) => {
  const given = Object.values(read(`${variable}=planted`).services);
  expect(namesOf(given.filter((service) => JSON.stringify(service).includes('planted')))).toEqual(receivers);
});

test('Compose ignores the addresses in .env, which are for running without it', () => {
  const addresses = [...VARIABLES.keys()].filter((name) =>
    /^(HOST|PORT|INFLUX_.*|(?!DISCORD|GATEWAY_PROXY).*_URL)$/.test(name),
  );
  expect(addresses).toEqual(expect.arrayContaining(['HOST', 'REDIS_URL', 'CACHE_REDIS_URL', 'REST_URL']));
  expect(read(addresses.map((name) => `${name}=elsewhere`).join('\n')).services).toEqual(services);
});

test('the gateway proxy has a container only if GATEWAY_PROXY_URL is set', () => {
  expect(namesOf(allServices.filter(({ replicas }) => replicas !== 1))).toEqual(['gateway-proxy']);
  expect(services['gateway-proxy'].replicas).toBe(0);
  expect(read('GATEWAY_PROXY_URL=ws://gateway-proxy:7406').services['gateway-proxy'].replicas).toBe(1);
});

test.each(SERVICE_NAMES)('the replicas of %s are set in .env, which changes no container', (name) => {
  const withProxy = 'GATEWAY_PROXY_URL=ws://gateway-proxy:7406\n';
  const before = read(withProxy).services;
  const after = read(`${withProxy}${name.toUpperCase().replace('-', '_')}_REPLICAS=3`).services;
  expect(after).toEqual({ ...before, [name]: { ...before[name], replicas: 3, deploy: expect.anything() } });
});

test('every folder of the host has an SELinux label', () => {
  const binds = allServices.flatMap(({ mounts }) => mounts).filter(({ isBind }) => isBind);
  expect(binds.map(({ bind }) => bind?.selinux)).toEqual(['z', undefined, 'z']);
  // The mount without a label only makes Docker refuse a missing BOT_DIR.
  expect(binds[1]).toMatchObject({ source: binds[0].source, bind: { create_host_path: false } });
});

test('the handler can write to a volume, and has no secret of the metrics', () => {
  expect(services.handler.volumes).toContain('handler-data:/app/data');
  expect(services.handler.mounts.map(({ source }) => source)).not.toContain('metrics-secrets');
});

test('Grafana keeps the plugins that its image has', () => {
  expect(services.grafana.environment.GF_PLUGINS_PREINSTALL_AUTO_UPDATE).toBe('false');
});

test.each(['Dockerfile', 'deploy/project/Dockerfile'])('%s has a numeric user that is not root', (path) => {
  expect(readFileSync(join(PROJECT_ROOT, path), 'utf8')).toMatch(/^USER [1-9]\d*:\d+$/m);
});

test('BOT_DIR picks the folder that is mounted', () => {
  const { mounts, environment } = read('BOT_DIR=../my bot').services.handler;
  expect(mounts).toContainEqual(expect.objectContaining({ source: '../my bot', target: environment.BOT_DIR }));
});

test('no secret has a default', () => {
  for (const name of SERVICE_NAMES) {
    expect(parseConfig({ ...services[name].environment, DISCORD_TOKEN: '' }).secrets).toEqual([]);
  }
  const settings = Object.entries({ ...services.influxdb.environment, ...services.grafana.environment });
  expect(settings.filter(([name]) => /(PASSWORD|TOKEN|SECRET)$/.test(name))).toEqual([]);
});

test('the defaults in the compose file are the documented ones', () => {
  const uses = [...readFileSync(join(PROJECT_ROOT, 'docker-compose.yml'), 'utf8').matchAll(/\$\{(\w+):-(.*?)\}/g)];
  expect(uses.length).toBeGreaterThan(0);
  for (const [, name, fallback] of uses) expect(fallback, name).toBe(VARIABLES.get(name).default ?? '');
});

test('only Grafana is published, on loopback, and it reaches only InfluxDB', () => {
  expect(allServices.flatMap(({ name, ports = [] }) => ports.map((port) => `${name} ${port}`))).toEqual([
    'grafana 127.0.0.1:3000:3000',
  ]);
  const sharesNetworkWithGrafana = ({ networks = ['default'] }) =>
    networks.some((one) => services.grafana.networks.includes(one));
  expect(namesOf(allServices.filter(sharesNetworkWithGrafana))).toEqual(['metrics-setup', 'influxdb', 'grafana']);
});

test('every image is pinned to a release', () => {
  const bases = ['Dockerfile', 'deploy/project/Dockerfile'].flatMap((path) =>
    readFileSync(join(PROJECT_ROOT, path), 'utf8').match(/(?<=^FROM )\S+/gm),
  );
  const images = [...bases, ...allServices.flatMap(({ image }) => image ?? [])];
  expect(images.filter((image) => !/:\d+\.\d+\.\d+(-|$)/.test(image))).toEqual([]);
  expect(new Set(bases.map((image) => image.split('-')[0])).size).toBe(1);
});

test.each(SERVICE_NAMES)('%s can be scaled, has time to drain, and does not wait for InfluxDB', (name) => {
  const service = services[name];
  expect(service).toMatchObject({ init: true, restart: 'unless-stopped', healthcheck: { test: expect.any(Array) } });
  expect(Number.parseInt(service.stop_grace_period, 10)).toBeGreaterThan(10);
  expect(service).not.toHaveProperty('container_name');
  expect(service.depends_on).not.toHaveProperty('influxdb');
});

test('Redis is persistent, takes no snapshots and never evicts', () => {
  expect(services.redis.command[services.redis.command.indexOf('--save') + 1]).toBe('');
  expect(services.redis.command.join(' ')).toMatch(/--dir \/data .*--appendonly yes .*--maxmemory-policy noeviction/);
  expect(services.redis.mounts).toContainEqual({ isBind: false, source: 'redis-data', target: '/data' });
});

test('every folder, volume and service that the compose file names exists', () => {
  const exists = ({ isBind, source }) => (isBind ? existsSync(join(PROJECT_ROOT, source)) : source in document.volumes);
  expect(allServices.flatMap(({ mounts }) => mounts).filter((mount) => !exists(mount))).toEqual([]);
  expect(namesOf(allServices)).toEqual(
    expect.arrayContaining(allServices.flatMap(({ depends_on = {} }) => Object.keys(depends_on))),
  );
});

test.each(['.env', '.env.production', '.shardyard/running.json', '.git/config', 'apps/cli/.env', 'bot/ping.ts'])(
  '.dockerignore excludes %s from the build',
  (path) => expect(createDockerignoreCheck(PROJECT_ROOT)(path)).toBe(true),
);
