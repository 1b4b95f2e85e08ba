import { startStack } from '@shardyard/harness';
import { describe, test } from 'vitest';

const mistype = (token: string): string => token.slice(0, -4) + (token.endsWith('AAAA') ? 'BBBB' : 'AAAA');

describe.concurrent.for(['rest', 'identify-queue'] as const)('a new %s', (name) => {
  test('exits with a mistyped token, and the good replica goes on', async ({ expect, onTestFinished }) => {
    const stack = await startStack({ services: [name], simulator: { extraBots: 1 } });
    onTestFinished(() => stack.close());
    const { simulator } = stack;
    const envs = [{ DISCORD_TOKEN: mistype(simulator.token) }, { EXTRA_BOT_TOKENS: mistype(simulator.bots[1].token) }];
    for (const env of name === 'rest' ? envs : envs.slice(0, 1)) {
      const bad = await stack.create(name, env);
      await expect(bad.start()).rejects.toThrow(new RegExp(`Discord refused.*${Object.keys(env)[0]}`));
      expect(await bad.exited).toBe(78);
      expect(bad.output).not.toContain('is the leader');
    }
    await stack.service(name).ready();
    expect(simulator.stats.invalidRequests).toBe(name === 'rest' ? 2 : 1);
  });

  test('in an outage, an unproven token is used only if no replica is ready', async ({ expect, onTestFinished }) => {
    const stack = await startStack({ services: [name] });
    onTestFinished(() => stack.close());
    stack.simulator.rest.fail({ kind: 'error', times: Infinity });
    const unproven = (await stack.create(name, { DISCORD_TOKEN: mistype(stack.simulator.token) })).spawn();
    await expect.poll(() => unproven.output, { timeout: 20_000 }).toContain('has not confirmed the token');
    const proven = await stack.add(name);
    expect((await fetch(`${unproven.url}/readyz`)).status).toBe(503);
    await Promise.all([proven.kill(), stack.service(name).kill()]);
    await unproven.ready();
    stack.simulator.rest.heal();
    expect(await unproven.exited).toBe(78);
  });
});

test('a restarted identify queue grants permits during a day-long 429', async ({ expect, onTestFinished }) => {
  const stack = await startStack({ services: ['identify-queue'] });
  onTestFinished(() => stack.close());
  stack.simulator.rest.fail({ kind: 'rate-limit', path: '/gateway/bot', retryAfterMs: 86_000_000 });
  const queue = stack.service('identify-queue');
  await queue.kill();
  // Without the cached response, the queue must ask Discord.
  await stack.broker.redis.del(await stack.broker.redis.keys('*gateway-info*'));
  await queue.start();
  await expect.poll(() => stack.simulator.stats.rateLimited, { timeout: 20_000 }).toBe(1);
  const response = await fetch(`${queue.url}/?shard=0`, { headers: { authorization: stack.env.PROXY_SECRET ?? '' } });
  expect(await response.json()).toEqual({ shard: 0 });
});
