// The steps that the scenarios share. Each one throws if the stack does not behave as the manual says.
import assert from 'node:assert/strict';
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT, waitFor } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import type { Deployment } from './deployment.ts';

const basic = (login: string) => ({ authorization: `Basic ${btoa(login)}` });

/** The override for a Redis of the user's own, exactly as the manual prints it. */
export const OWN_REDIS_OVERRIDE = /```yaml\n(x-own-redis:[^`]+)```/.exec(
  readFileSync(join(PROJECT_ROOT, 'docs/self-hosting.md'), 'utf8'),
)[1];

/** Starts commands and messages. The returned function stops them, and checks that none was missed. */
export async function startTraffic(stack: Deployment, { areMessagesCounted = true } = {}) {
  const identifiesBefore = await stack.askDiscord('/start');
  return async (): Promise<string> => {
    const { commands, failures, messages, identifies, violations } = await stack.askDiscord('/stop');
    assert(commands > 0);
    assert.deepEqual(
      { failures, identifies, violations },
      { failures: [], identifies: identifiesBefore, violations: {} },
    );
    if (!areMessagesCounted) return `${commands} commands`;
    const readLines = async () => (await stack.exec('handler', 'cat', 'data/messages')).trim().split('\n');
    await waitFor('every message in the volume', async () => new Set(await readLines()).size === messages);
    assert.equal((await readLines()).length, messages, 'A message was handled twice.');
    return `${commands} commands, ${messages} messages`;
  };
}

export async function expectMetrics(stack: Deployment): Promise<void> {
  assert.match(await stack.exec('gateway', 'shardyard', 'doctor'), /ok +InfluxDB/);
  const login = await stack.exec('handler', 'cat', '/secrets/services/influx-token');
  const adminToken = await stack.exec('grafana', 'cat', '/secrets/metrics/influx-token');
  assert(
    !(await stack.exec('handler', 'sh', '-c', 'cat /secrets/*/* /proc/[0-9]*/environ || true')).includes(adminToken),
  );
  for (const headers of [basic(login), { authorization: `Token ${login}` }]) {
    assert.equal((await stack.fetch('handler', 'http://influxdb:8086/api/v2/buckets', headers)).status, 401);
  }
  const password = await stack.exec('grafana', 'cat', '/secrets/metrics/grafana-password');
  assert.match(password, /^\w+\n$/);
  const count = readdirSync(stack.path('deploy/grafana/dashboards')).length;
  await waitFor('the dashboards', async () => {
    const header = `Authorization: ${basic(`admin:${password.trim()}`).authorization}`;
    const url = 'http://127.0.0.1:3000/api/search?type=dash-db';
    return JSON.parse(await stack.exec('grafana', 'wget', '-qO-', '--header', header, url)).length === count;
  });
}

export async function expectContainerSettings(stack: Deployment): Promise<void> {
  const [handler] = await stack.containers('handler');
  assert.equal(handler.Config.User, '1000:1000');
  assert.match(handler.Mounts.find(({ Destination }) => Destination === '/app/bot').Mode, /\bz\b/);
  const script = 'REDISCLI_AUTH=$(cat /secrets/redis/password) redis-cli config get save';
  assert.equal(await stack.exec('redis', 'sh', '-c', script), 'save\n\n');
}

export async function expectUpChangesNothing(stack: Deployment): Promise<void> {
  const before = await stack.fingerprint();
  await stack.compose('up', '-d');
  assert.deepEqual(await stack.fingerprint(), before);
}

export async function expectScaling(stack: Deployment): Promise<void> {
  const before = await stack.fingerprint();
  stack.set({ HANDLER_REPLICAS: 2, GATEWAY_REPLICAS: 2 });
  await stack.up();
  const after = await stack.fingerprint();
  assert.deepEqual(
    before.filter((line) => !after.includes(line)),
    [],
  );
  const { instances } = await stack.healthyStatus();
  assert.equal(instances.length, 7);
  assert.equal(new Set(instances.map(({ url }) => new URL(url).hostname)).size, 7, 'Replicas share an address.');
}

/** Changes the image in a way that needs no new install. */
export function changeImage(stack: Deployment, version: string): void {
  appendFileSync(stack.path('Dockerfile'), `LABEL version=${version}\n`);
}

export async function expectGoodUpgrade(stack: Deployment, version: string): Promise<string> {
  const before = await stack.containers(...SERVICE_NAMES);
  changeImage(stack, version);
  const { code, output } = await stack.launchUpgrade().ended;
  assert.equal(code, 0, output);
  const after = await stack.containers(...SERVICE_NAMES);
  assert.deepEqual(
    after.map(({ Config, State }) => `${Config.Cmd} ${Config.Labels.version} ${State.Status}`),
    before.map(({ Config }) => `${Config.Cmd} ${version} running`),
  );
  return output;
}

/** Tries an upgrade with these variables, and expects it to be refused before any container has changed. */
export async function expectRefusal(stack: Deployment, variables, reason: RegExp): Promise<void> {
  const before = await stack.fingerprint();
  const undo = stack.set(variables);
  const { code, output } = await stack.launchUpgrade().ended;
  undo();
  assert.equal(code, 78, output);
  assert.match(output, reason);
  assert.deepEqual(await stack.fingerprint(), before);
}

/** Expects that the upgrade which `attempt` makes ends with the same containers running as before. */
export async function expectGoingBack(stack: Deployment, attempt, reason: RegExp): Promise<void> {
  const describe = async () => (await stack.containers(...SERVICE_NAMES)).map(({ Id, State }) => [Id, State.Status]);
  const before = await describe();
  changeImage(stack, 'refused');
  const { code, output } = await attempt();
  assert.equal(code, 78, output);
  assert.match(output, reason);
  assert.match(output, /Going back to the old rest/);
  assert.deepEqual(await describe(), before);
}
