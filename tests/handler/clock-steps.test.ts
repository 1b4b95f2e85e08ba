import { type Stack, type StackOptions, startStack, WallClock, waitFor } from '@shardyard/harness';
import { describe, type TestContext, test } from 'vitest';
import { append } from './helpers.ts';

/** Redis and the services share one wall clock, as on one host. Discord's clock stays right. */
async function startHost({ onTestFinished }: TestContext, options: StackOptions): Promise<[Stack, WallClock]> {
  const clock = new WallClock();
  const stack = await startStack({ ...options, redis: { env: clock.env }, env: { ...clock.env, ...options.env } });
  onTestFinished(() => stack.close().then(() => clock.close()));
  return [stack, clock];
}

describe.skipIf(!WallClock.isAvailable()).concurrent("a step of the host's clock", () => {
  test('drops no fresh interaction', async (context) => {
    const source = `export default (bot) => bot.on('INTERACTION_CREATE', ({ data }) => console.log('got ' + data.id));`;
    const [stack, clock] = await startHost(context, {
      services: ['rest', 'handler'],
      modules: { 'print.mjs': source },
    });
    const { guildId } = stack.simulator.user;
    const handler = stack.service('handler');
    let count = 0n;
    /** Returns how many of 9 new interactions reached the bot. `whileWaiting` runs while they wait in the broker. */
    const deliver = async (whileWaiting = () => {}): Promise<number> => {
      const ids = Array.from({ length: 9 }, () => String((BigInt(Date.now() - 1_420_070_400_000) << 22n) + count++));
      const payload = (id: string) =>
        JSON.stringify({ id, application_id: id, type: 2, token: 't', guild_id: guildId, data: { name: 'a' } });
      handler.signal('SIGSTOP');
      await append(
        stack,
        guildId,
        ids.map((id) => ['INTERACTION_CREATE', payload(id)]),
      );
      whileWaiting();
      handler.signal('SIGCONT');
      const received = () => ids.filter((id) => handler.output.includes(`got ${id}`)).length;
      await waitFor(
        'the interactions',
        () => received() === ids.length || handler.output.includes('interaction-expired'),
      );
      return received();
    };
    await waitFor(
      'the partitions',
      async () => (await stack.redis.client.keys('*interactions:*')).length === stack.broker.partitions,
    );
    context.expect(await deliver()).toBe(9);
    for (const seconds of [5, -5, -5, 3_600]) {
      clock.step(seconds);
      context.expect(await deliver(), `after a step of ${seconds} s`).toBe(9);
    }
    context.expect(await deliver(() => clock.step(5)), 'during a step').toBe(9);
    context.expect(await deliver(), 'after that step').toBe(9);
  });

  test('neither shortens nor lengthens an identify window, on two instances', async (context) => {
    const WINDOW_MS = 1_500;
    const [stack, clock] = await startHost(context, {
      services: ['identify-queue', 'identify-queue'],
      simulator: { maxConcurrency: 1 },
      env: { IDENTIFY_WINDOW_MS: String(WINDOW_MS) },
    });
    const ask = async (instance: number) => {
      const { url } = stack.service('identify-queue', instance);
      const response = await fetch(`${url}/?shard=0`, { headers: { authorization: stack.env.PROXY_SECRET } });
      context.expect(response.status).toBe(200);
    };
    const startedAt = performance.now();
    await ask(0);
    for (const [index, seconds] of [3_600, 5, -3_600].entries()) {
      clock.step(seconds);
      // A window that grew by the step would end this test by its timeout.
      await ask((index + 1) % 2);
      context.expect(performance.now() - startedAt).toBeGreaterThan((index + 1) * WINDOW_MS);
    }
  });

  test('does not make the next `rest` forget an empty bucket', async (context) => {
    const [stack, clock] = await startHost(context, {
      services: ['rest'],
      simulator: { buckets: { createMessage: { limit: 1, windowMs: 6_000 } } },
    });
    const rest = stack.service('rest');
    const post = () =>
      fetch(`${rest.url}/api/v10/channels/${stack.simulator.user.channelId}/messages`, {
        method: 'POST',
        headers: { authorization: stack.env.PROXY_SECRET, 'content-type': 'application/json' },
        body: '{"content":"a"}',
      });
    await post();
    await waitFor('the fact', async () =>
      (await stack.redis.client.hkeys(stack.broker.keys.named('{rest}:notes:contents'))).some((name) =>
        name.startsWith('closed'),
      ),
    );
    clock.step(60);
    await rest.stop();
    await rest.start();
    context.expect((await post()).status).toBe(200);
    context.expect(stack.simulator.stats.rateLimited).toBe(0);
  });
});
