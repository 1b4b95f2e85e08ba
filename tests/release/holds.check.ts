import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { send } from '../rest/proxy-fixture.ts';
import { startProxyWithRedis } from '../rest/proxy-with-redis.ts';
import { type Build, commandOf, releases, workingTree } from './builds.ts';

const cliOf = ({ root }: Build) => ({ TEST_CLI: join(root, 'dist', 'cli.js') });
const headers = { 'x-proxy-max-wait-ms': '20000' };

describe.each(releases)('the holds of $name', (release) => {
  test('are kept, listed and lifted beside the working tree', async (context) => {
    const { sim, redis, proxy: old, addProxy, newChannel } = await startProxyWithRedis(context, {}, cliOf(release));
    const holds = async (...args: string[]) => {
      const command = commandOf(workingTree, ['holds', ...args], { REDIS_URL: redis.url }).spawn();
      await command.exited;
      return command.output;
    };
    const messages = `/channels/${newChannel()}/messages`;
    sim.rest.fail({ kind: 'rate-limit', path: messages, retryAfterMs: 600_000 });
    await send(old, `GET ${messages}`, { headers });
    await send(old, `GET /webhooks/${sim.applicationId}`);

    // The release leads, and must not take a block of one route for a ban.
    const current = await addProxy(cliOf(workingTree));
    sim.rest.blockRoute(/\/invites\//, 600_000);
    expect((await send(current, 'GET /invites/a', { headers })).proxyError).toBe('route-blocked');
    expect((await send(old, 'GET /invites/a', { headers })).status).toBe(429);
    expect((await send(old, 'GET /users/@me', { headers })).status).toBe(200);

    // The working tree leads, with the facts that the release stored.
    await old.stop();
    await expect.poll(() => current.output).toContain('This replica is the leader');
    await old.start();
    for (const replica of [old, current]) {
      for (const path of [messages, '/invites/b']) {
        expect((await send(replica, `GET ${path}`, { headers })).status).toBe(429);
      }
    }
    expect(sim.stats.rateLimited).toBe(2);
    expect((await send(current, `GET /webhooks/${sim.applicationId}`)).proxyError).toBe('dead-webhook');
    expect((await send(current, `GET /webhooks/${sim.applicationId}/a/messages/@original`)).proxyError).toBeUndefined();

    expect(await holds()).toMatch(/queue {2}10 min left {2}GET \/channels\/:id\/messages in \d+, by bot/);
    sim.rest.heal();
    expect(await holds('lift', '--all')).toContain('until you restart it');
    for (const replica of [old, current]) expect((await send(replica, 'GET /invites/b', { headers })).status).toBe(404);
    expect(sim.violations.list()).toEqual([]);
  });
});
