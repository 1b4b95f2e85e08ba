import { type Env, type Stack, shardyard, startStack } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { send } from '../rest/proxy-fixture.ts';
import { PASSWORD, startNetwork } from './network.ts';

let stack: Stack;
let network: Awaited<ReturnType<typeof startNetwork>>;

beforeAll(async () => {
  stack = await startStack({ services: [] });
  network = await startNetwork(stack.simulator);
});
afterAll(async () => {
  await stack.close();
  network.close();
});

const readUser = () =>
  send(stack.service('rest'), 'GET /users/@me', { headers: { authorization: stack.env.PROXY_SECRET } });

async function run(command: string, env: Env) {
  const child = shardyard([command], {
    ...stack.env,
    ...network.env,
    DISCORD_TOKEN: stack.simulator.token,
    PORT: '0',
    ...env,
  });
  return { code: await child.spawn().exited, output: child.output };
}

test('every connection to Discord goes through the proxy, and no call between the services does', async () => {
  const services = [
    await stack.create('rest', { ...network.env, HTTPS_PROXY: network.proxyUrl }),
    await stack.create('identify-queue', { ...network.env, https_proxy: network.proxyUrl }),
    await stack.create('gateway', { ...network.env, HTTPS_PROXY: network.secureProxyUrl }),
  ];
  await Promise.all(services.map((service) => service.start()));
  await stack.simulator.gateway.ready();
  expect((await readUser()).status).toBe(200);
  expect(network.seen).toMatchObject({ direct: 0, targets: new Set([network.apiHost, network.gatewayHost]) });
  for (const path of ['/users/@me', '/gateway/bot', '/oauth2/applications/@me']) {
    expect(stack.simulator.rest.requests({ path })[0]?.headers.host).toBe(network.apiHost);
  }
});

test('a proxy that refuses is named and not bypassed, and the shard resumes when it works again', async () => {
  const { stats } = stack.simulator;
  const identifies = stats.identifies;
  network.seen.isRefusing = true;
  network.cut();
  const refusal = /The HTTPS_PROXY at 127.0.0.1:\d+ refused a tunnel to \S+ with status 403/;
  expect(await readUser()).toMatchObject({ status: 502, json: { message: expect.stringMatching(refusal) } });
  await expect.poll(() => stack.service('gateway').output).toMatch(refusal);
  network.seen.isRefusing = false;
  await expect.poll(() => stack.service('gateway').output).toContain('A shard has resumed.');
  expect((await readUser()).status).toBe(200);
  expect([stats.identifies, network.seen.direct]).toEqual([identifies, 0]);
  for (const secret of [PASSWORD, encodeURIComponent(PASSWORD)]) expect(stack.output()).not.toContain(secret);
});

test('doctor uses the proxy, unless NO_PROXY names the host', async () => {
  const HTTPS_PROXY = network.proxyUrl;
  const [good, wrongPassword, untrusted] = await Promise.all([
    run('doctor', { HTTPS_PROXY }),
    run('doctor', { HTTPS_PROXY: HTTPS_PROXY.replace('word', 'wrong') }),
    run('doctor', { HTTPS_PROXY, NODE_EXTRA_CA_CERTS: undefined }),
  ]);
  expect(good.output).toContain('It belongs to');
  expect(wrongPassword.output).toMatch(/status 407\. Check the user name and the password/);
  expect(wrongPassword.output).not.toContain('of-the-proxy');
  expect(untrusted.output).toMatch(/TLS failed \(\w*SELF_SIGNED\w*\)/);
  expect(network.seen.direct).toBe(0);
  await run('doctor', { HTTPS_PROXY, no_proxy: 'localhost' });
  expect(network.seen.direct).toBeGreaterThan(0);
});

test.each(['rest', 'identify-queue', 'gateway'])('%s exits with 78 for a bad value', async (service) => {
  const { code, output } = await run(service, { HTTPS_PROXY: network.proxyUrl.replace('http', 'socks5') });
  expect([code, output]).toEqual([78, expect.stringContaining('HTTPS_PROXY must start with http:// or https://')]);
  expect(output).not.toContain('of-the-proxy');
});

test('a gateway exits with 78 for a bad value that applies only to the WebSocket', async () => {
  const env = { HTTPS_PROXY: network.proxyUrl.replace('http', 'socks5'), NO_PROXY: 'localhost' };
  const { code, output } = await run('gateway', { ...env, IDENTIFY_QUEUE_URL: stack.service('identify-queue').url });
  expect([code, output]).toEqual([78, expect.stringContaining('HTTPS_PROXY must start with http:// or https://')]);
});
