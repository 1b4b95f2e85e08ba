import { createRestClient } from '@shardyard/clients/rest';
import { createService } from '@shardyard/harness';
import { describe, test } from 'vitest';
import { concurrently, metric, queuedCount, SECRET, send, statusesOf } from './proxy-fixture.ts';
import { startProxyWithRedis } from './proxy-with-redis.ts';

const SLOW_BUCKET = { buckets: { createMessage: { limit: 3, windowMs: 7_000 } } };

describe.concurrent('one proxy with Redis', () => {
  test.for(['stop', 'kill'] as const)(
    'after %s, the next process knows the empty buckets and the recent use of the global limit',
    async (how, context) => {
      const { sim, proxy, newChannel } = await startProxyWithRedis(context, SLOW_BUCKET);
      const channel = newChannel();
      const rest = createRestClient({ url: proxy.url, secret: SECRET });
      await concurrently(3, () => rest.sendMessage(channel, { content: 'before' }));
      await concurrently(47, () => rest.getChannel(newChannel()));
      await proxy[how]();
      const after = Promise.all([
        rest.sendMessage(channel, { content: 'after' }),
        concurrently(50, () => rest.getChannel(newChannel())),
      ]);
      await proxy.start();
      await after;
      context.expect(sim.stats.rateLimited).toBe(0);
    },
  );

  test('the client retries during a drain, and each message is posted once', async (context) => {
    const { sim, proxy, newChannel } = await startProxyWithRedis(context, { ...SLOW_BUCKET, latencyMs: 100 });
    const channel = newChannel();
    const rest = createRestClient({ url: proxy.url, secret: SECRET });
    // Without a nonce, the client retries only the requests that the proxy has answered with `draining`.
    const sending = concurrently(6, (index) => rest.sendMessage(channel, { content: `${index}`, enforceNonce: false }));
    await context.expect.poll(async () => (await queuedCount(proxy)) > 0 && sim.stats.requests >= 3).toBe(true);
    context.expect(await proxy.stop()).toBe(0);
    await proxy.start();
    await sending;
    context
      .expect(
        sim.world.messages
          .list(channel)
          .map(({ content }) => content)
          .sort()
          .join(''),
      )
      .toBe('012345');
    context.expect(sim.stats.rateLimited).toBe(0);
  });

  test('does not send a Redis command for each request', async (context) => {
    const options = { globalLimit: 1e6, everyBucket: { limit: 1e6, windowMs: 1_000 } };
    const { proxy, redis, sendBurst } = await startProxyWithRedis(context, options, { REST_GLOBAL_LIMIT: '1000000' });
    const commands = async () => {
      const stats = await redis.client.info('commandstats');
      return [...stats.matchAll(/cmdstat_(?:eval|evalsha|publish):calls=(\d+)/g)].reduce(
        (sum, [, n]) => sum + Number(n),
        0,
      );
    };
    const [before, startedAt] = [await commands(), performance.now()];
    for (let burst = 0; burst < 10; burst++) await sendBurst([proxy], 50);
    const perSecond = 12;
    context
      .expect((await commands()) - before)
      .toBeLessThan(30 + (perSecond * (performance.now() - startedAt)) / 1_000);
  });

  test('refuses failing requests, never gets banned, and keeps the invalid count after kill -9', async (context) => {
    const options = { invalidRequestLimit: 100, globalLimit: 1_000, everyBucket: { limit: 1_000, windowMs: 1_000 } };
    const env = { REST_INVALID_LIMIT: '100', REST_GLOBAL_LIMIT: '1000' };
    const { sim, proxy, newChannel, report } = await startProxyWithRedis(context, options, env);
    const [hidden, open] = [sim.actions.setChannelHidden(newChannel()).id, newChannel()];
    const read = (channel: string) => send(proxy, `GET /channels/${channel}/messages`);
    for (let burst = 0; burst < 30; burst++) await concurrently(5, () => read(hidden));
    context.expect(await read(hidden)).toMatchObject({ status: 429, proxyError: 'invalid-budget' });
    context.expect((await read(open)).status).toBe(200);
    context.expect(proxy.output).toContain('nearing a ban');

    await proxy.kill();
    await proxy.start();
    const used = sim.rest.invalidInWindow;
    await context.expect.poll(async () => (await report(proxy)).invalid).toEqual({ used, limit: 100, shedding: true });
    context.expect(await metric(proxy, /rest_?invalid_?used/i)).toBe(used);
    await concurrently(200, () => read(sim.actions.setChannelHidden(newChannel()).id));
    context.expect(sim.rest.invalidInWindow).toBeLessThanOrEqual(95);
    context.expect(sim.rest.banned).toBe(false);
  });

  test('remembers an invalid token and a ban after a restart, and keeps no token in Redis', async (context) => {
    const { sim, proxy, newChannel, report, redis } = await startProxyWithRedis(context, {});
    const webhook = sim.actions.createWebhook(newChannel());
    const headers = { authorization: undefined, 'x-proxy-authorization': SECRET };
    const post = () =>
      send(proxy, `POST /webhooks/${webhook.id}/${webhook.token}`, { body: { content: 'a' }, headers });
    await concurrently(5, post);
    sim.revokeToken(sim.token);
    context.expect((await send(proxy, 'GET /users/@me')).status).toBe(401);
    sim.rest.ban(3_600_000);
    context.expect(await post()).toMatchObject({ status: 429, proxyError: 'banned' });
    const requests = sim.stats.requests;
    const stored = async () => JSON.stringify(await redis.client.hgetall('shardyard:broker:v1:{rest}:notes:contents'));
    await context.expect.poll(stored).toContain('"ban "');

    await proxy.kill();
    await proxy.start();
    context.expect(await send(proxy, 'GET /gateway/bot')).toMatchObject({ status: 401, proxyError: 'dead-token' });
    context.expect((await send(proxy, 'POST /interactions/1/a/callback', { body: {} })).proxyError).toBe('banned');
    context.expect(sim.stats.requests).toBe(requests);
    await context.expect.poll(async () => (await report(proxy)).deadTokens).toEqual([sim.applicationId]);
    for (const secret of [sim.token, webhook.token, SECRET])
      context.expect((await stored()) + proxy.output).not.toContain(secret);
  });

  test('changes its API version while it runs', async (context) => {
    const { sim, proxy, callProxy } = await startProxyWithRedis(context, {}, { DEV_GUILD_ID: '1', OWNER_IDS: '2' });
    const run = (code: string) => callProxy(proxy, 'eval', { code, guildId: '1', userId: '2' });
    const versions = async () => {
      for (const prefix of ['/api', '/api/v10']) await send(proxy, `GET ${prefix}/gateway`);
      return sim.rest
        .requests()
        .slice(-2)
        .map(({ url }) => url.split('/')[2]);
    };
    await context.expect.poll(() => run('settings.apiVersion = 9')).toMatchObject({ ok: true });
    context.expect(await versions()).toEqual(['v9', 'v10']);
    await run('settings.forcedApiVersion = 9');
    context.expect(await run('settings.apiVersion = "../x"')).toMatchObject({ ok: false });
    context.expect(await versions()).toEqual(['v9', 'v9']);
  });

  test('starts and serves while Redis is down', async (context) => {
    const { proxy, redis } = await startProxyWithRedis(context, {});
    await Promise.all([redis.kill(), proxy.kill()]);
    await proxy.start();
    context.expect((await send(proxy, 'GET /users/@me')).status).toBe(200);
    context.expect(await proxy.stop()).toBe(0);
  });

  // The permit lasts 2 s. This test runs alone, because starting the other tests' processes could use up that time.
  test('gives the identify queue a permit for /gateway/bot while the global limit is full', {
    concurrent: false,
  }, async (context) => {
    const { sim, proxy, redis, sendBurst } = await startProxyWithRedis(context, {
      everyBucket: { limit: 500, windowMs: 1_000 },
    });
    const responses = sendBurst([proxy], 250);
    await context.expect.poll(() => sim.stats.requests).toBeGreaterThanOrEqual(50);
    const env = { DISCORD_API_URL: sim.apiUrl, DISCORD_TOKEN: sim.token, REDIS_URL: redis.url };
    const queue = await createService('identify-queue', env);
    context.onTestFinished(() => queue.kill());
    await queue.start();
    context.expect(statusesOf(await responses)).toEqual([200]);
    context.expect(sim.stats.rateLimited).toBe(0);
  });
});
