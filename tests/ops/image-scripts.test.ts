import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child, freePort, PROJECT_ROOT, shardyard, waitFor } from '@shardyard/harness';
import { beforeEach, expect, onTestFinished, test } from 'vitest';

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'shardyard-image-'));
  for (const name of ['services', 'redis', 'metrics']) mkdirSync(join(folder, name));
  return () => rmSync(folder, { recursive: true, force: true });
});

const read = (path) => readFileSync(join(folder, path), 'utf8');

function start(command, args, env = {}) {
  const child = new Child({
    command,
    args,
    cwd: folder,
    env: { PATH: process.env.PATH, DISCORD_API_URL: 'http://127.0.0.1:9/api', TMPDIR: folder, ...env },
  });
  onTestFinished(() => child.kill());
  return child.spawn();
}
const script = (name, args = [], env = {}) => start(join(PROJECT_ROOT, 'deploy/bin', name), args, env);
const generate = async (args = ['services'], env = {}) =>
  expect(await script('shardyard-secrets', [folder, 'redis:6379', ...args], env).exited).toBe(0);

test('the secrets of the first release are kept, and the services lose the admin token', async () => {
  const old = { 'metrics/influx-token': 'admin', 'services/influx-token': 'admin', 'metrics/grafana-password': 'mine' };
  for (const [path, text] of Object.entries(old)) writeFileSync(join(folder, path), text);
  await generate();
  const login = read('services/influx-token');
  expect(login).toMatch(/^services:[\da-f]{64}$/);
  await generate();
  expect(Object.keys(old).map(read)).toEqual(['admin', login, 'mine\n']);
  // The compose file of the first release names no user.
  await generate([]);
  expect(read('services/influx-token')).toBe('admin');
});

test('a comment in place of GRAFANA_PASSWORD does not become the password', async () => {
  await generate([], { GRAFANA_PASSWORD: '# later' });
  expect(read('metrics/grafana-password')).toMatch(/^[\da-f]{64}\n$/);
});

test('a service that exits with 78 keeps its container, which fails the health check until it is stopped', async () => {
  const env = { KEEP_FAILED_CONTAINER: 'true', PORT: String(await freePort()) };
  const container = script('shardyard', ['gateway'], env);
  await waitFor('the advice', () => container.output.includes('docker compose restart gateway'));
  expect(container.output).toContain('DISCORD_TOKEN');
  const check = script('shardyard-ready', [], env);
  expect([await check.exited, check.output]).toEqual([78, expect.stringContaining('gateway has stopped')]);
  expect(container.isRunning).toBe(true);
  expect(await container.stop()).toBe(78);
});

test.each([
  ['gateway', {}],
  ['status', { KEEP_FAILED_CONTAINER: 'true' }],
])('%s with %j passes exit code 78 on', async (command, env) => {
  expect(await script('shardyard', [command], env).exited).toBe(78);
});

test("prepare-metrics lets the services write to InfluxDB, and copies Grafana's files with open modes", async () => {
  await generate();
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  start(process.execPath, [join(PROJECT_ROOT, 'tests/ops/engine/stand-ins/influxdb.mjs')], {
    HOST: '127.0.0.1',
    PORT: String(port),
    STATE_FILE: 'state.json',
    DOCKER_INFLUXDB_INIT_BUCKET: 'shardyard',
    DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: 'metrics/influx-token',
  });
  await waitFor('InfluxDB', () => fetch(`${url}/health`));
  cpSync(join(PROJECT_ROOT, 'deploy/grafana'), join(folder, 'source'), { recursive: true });
  chmodSync(join(folder, 'source/dashboards/overview.json'), 0o600);
  const prepare = () =>
    start('sh', [
      '-c',
      'umask 022; exec "$@"',
      '-',
      process.execPath,
      join(PROJECT_ROOT, 'dist/cli.js'),
      'prepare-metrics',
      url,
      'metrics',
      'source',
      'target',
    ]);

  const [token, password] = read('metrics/influx-writer').split(':');
  const post = (path, authorization, body) =>
    fetch(`${url}${path}`, { method: 'POST', headers: { authorization }, body: JSON.stringify(body) });
  const asAdmin = (path, body) =>
    post(`/private/legacy/authorizations${path}`, `Token ${read('metrics/influx-token')}`, body);
  const permissions = [{ action: 'write', resource: { id: '00000000000000b1' } }];
  const writeOnly = await (await asAdmin('', { token, orgID: '00000000000000a1', permissions })).json();
  await asAdmin(`/${writeOnly.id}/password`, { password });
  expect((await post('/write', `Basic ${btoa(`${token}:${password}`)}`, '')).status).toBe(404);

  expect(await prepare().exited).toBe(0);
  rmSync(join(folder, 'source/dashboards/rest.json'));
  expect(await prepare().exited).toBe(0);
  expect(statSync(join(folder, 'target/dashboards/overview.json')).mode & 0o777).toBe(0o644);
  expect(existsSync(join(folder, 'target/dashboards/rest.json'))).toBe(false);
  expect(JSON.parse(read('state.json')).logins).toMatchObject([
    { permissions: [{ action: 'read' }, { action: 'write' }] },
  ]);

  const doctor = script('shardyard', ['doctor'], {
    INFLUX_URL: url,
    INFLUX_TOKEN: '# later',
    INFLUX_TOKEN_FILE: 'services/influx-token',
  });
  await doctor.exited;
  expect(doctor.output).toMatch(/ok +InfluxDB/);

  writeFileSync(join(folder, 'metrics/influx-token'), 'another');
  const refused = prepare();
  expect([await refused.exited, refused.output]).toEqual([78, expect.stringContaining('InfluxDB answered 401')]);
});

test.each([
  [[], 'Install Docker'],
  [['--timeout', 'soon'], '--timeout takes a number of seconds'],
])('upgrade %j without Docker says what to do', async (flags, message) => {
  const child = shardyard(['upgrade', ...flags], { PATH: folder }, folder).spawn();
  expect([await child.exited, child.output]).toEqual([78, expect.stringContaining(message)]);
});
