import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type SendOptions, type SentRequest, virtualDiscord } from './virtual-discord.ts';

/** The two GET routes share a bucket hash, and so do the two reaction routes. `#` is replaced by a channel id. */
const ROUTES: readonly [methodAndPath: string, bucket: NonNullable<SendOptions['bucket']>][] = [
  ['GET /channels/#/messages', 'readMessages'],
  ['GET /channels/#/messages/7', 'readMessages'],
  ['POST /channels/#/messages', 'createMessage'],
  ['PATCH /channels/#/messages/7', 'editMessage'],
  ['PUT /channels/#/messages/7/reactions/a/@me', 'reactions'],
  ['DELETE /channels/#/messages/8/reactions/b/9', 'reactions'],
  ['PATCH /webhooks/1/token#/messages/@original', 'webhook'],
];

const bucketSize = fc.record({
  limit: fc.integer({ min: 1, max: 12 }),
  windowMs: fc.integer({ min: 100, max: 3_000 }),
  refill: fc.constantFrom('continuous' as const, 'window' as const),
});
const oneWayMs = fc.oneof(fc.nat(5), fc.nat(400));
const rarely = <T>(value: fc.Arbitrary<T>) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 12 }, value);
const request = fc.record({
  afterMs: fc.oneof({ arbitrary: fc.constant(0), weight: 5 }, fc.nat(500)),
  route: fc.constantFrom(...ROUTES),
  channel: fc.integer({ min: 1, max: 3 }),
  bot: fc.constantFrom('1', '1', '1', '2'),
  latencyMs: fc.tuple(oneWayMs, oneWayMs),
  priority: rarely(fc.integer({ min: -2, max: 2 })),
  maxWaitMs: rarely(fc.nat(2_000)),
  cancelAfterMs: rarely(fc.nat(1_000)),
  fault: rarely(fc.constantFrom('no-headers' as const, 'lost' as const)),
  imposed: rarely(
    fc.record({
      scope: fc.constantFrom('user' as const, 'shared' as const, 'global' as const),
      retryAfterMs: fc.integer({ min: 1, max: 3_000 }),
    }),
  ),
});
const limits = fc.record({
  globalLimit: fc.integer({ min: 2, max: 50 }),
  buckets: fc.record({
    readMessages: bucketSize,
    createMessage: bucketSize,
    editMessage: bucketSize,
    reactions: bucketSize,
    webhook: bucketSize,
  }),
});

test.each([
  ['with jitter', false],
  ['with jitter, lost responses, missing headers and unpredictable 429s', true],
])(
  '%s: no predictable 429 occurs, writes stay in order, every request ends, and no state is left',
  async (_name, hasFaults) => {
    const property = fc.asyncProperty(
      limits,
      fc.array(request, { minLength: 40, maxLength: 120 }),
      async (options, requests) => {
        // The scheduler cannot stop the requests that it sent in the same instant in which a 429 arrived.
        const discord = virtualDiscord({ ...options, inFlightGraceMs: hasFaults ? 1 : 0 });
        const all: SentRequest[] = [];
        const writesByResource = new Map<string, SentRequest[]>();
        const cancelled = new Set<SentRequest>();
        for (const { afterMs, route, channel, cancelAfterMs, fault, imposed, ...rest } of requests) {
          if (afterMs > 0) await discord.clock.advance(afterMs);
          const [template, bucket] = route;
          const methodAndPath = template.replace('#', String(channel));
          const sent = discord.send(methodAndPath, { ...rest, bucket, ...(hasFaults ? { fault, imposed } : {}) });
          all.push(sent);
          if (!methodAndPath.startsWith('GET'))
            writesByResource.set(rest.bot + methodAndPath, [
              ...(writesByResource.get(rest.bot + methodAndPath) ?? []),
              sent,
            ]);
          if (cancelAfterMs === undefined) continue;
          discord.clock.after(cancelAfterMs, () => {
            if ((sent.permit as { state?: string }).state === 'in-flight') return;
            cancelled.add(sent);
            sent.permit?.cancel();
          });
        }
        await discord.clock.advance(800_000);

        expect(discord.refusals.filter(({ foretold }) => foretold)).toEqual([]);
        for (const [index, sent] of all.entries()) {
          if (cancelled.has(sent)) continue;
          expect(sent.endedAt).toBeDefined();
          if (requests[index]?.maxWaitMs === undefined) expect(sent.refusal).toBeUndefined();
        }
        for (const writes of writesByResource.values()) {
          const indexes = writes.map((sent) => discord.accepted.indexOf(sent)).filter((index) => index >= 0);
          expect(indexes).toEqual(indexes.toSorted((a, b) => a - b));
        }
        expect(discord.scheduler.registry.isEmpty).toBe(true);
        expect(discord.clock.pendingTimers).toBe(0);
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 150, endOnFailure: true });
  },
);
