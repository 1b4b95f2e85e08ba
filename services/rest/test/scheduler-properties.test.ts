import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type SendOptions, type Sent, virtualDiscord } from './virtual-discord.ts';

/** Two routes share a hash, and so do the reactions. */
const KINDS: readonly [string, NonNullable<SendOptions['bucket']>][] = [
  ['GET /channels/#/messages', 'readMessages'],
  ['GET /channels/#/messages/7', 'readMessages'],
  ['POST /channels/#/messages', 'createMessage'],
  ['PATCH /channels/#/messages/7', 'editMessage'],
  ['PUT /channels/#/messages/7/reactions/a/@me', 'reactions'],
  ['DELETE /channels/#/messages/8/reactions/b/9', 'reactions'],
  ['PATCH /webhooks/1/token#/messages/@original', 'webhook'],
];

const size = fc.record({ limit: fc.integer({ min: 1, max: 12 }), windowMs: fc.integer({ min: 100, max: 3_000 }) });
const leg = fc.oneof(fc.nat(5), fc.nat(400));
const rarely = <T>(value: fc.Arbitrary<T>) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 12 }, value);
const request = fc.record({
  afterMs: fc.oneof({ arbitrary: fc.constant(0), weight: 5 }, fc.nat(500)),
  kind: fc.constantFrom(...KINDS),
  channel: fc.integer({ min: 1, max: 3 }),
  bot: fc.constantFrom('1', '1', '1', '2'),
  legs: fc.tuple(leg, leg),
  priority: rarely(fc.integer({ min: -2, max: 2 })),
  maxWaitMs: rarely(fc.nat(2_000)),
  hangUpMs: rarely(fc.nat(1_000)),
  fault: rarely(fc.constantFrom('no-headers' as const, 'lost' as const)),
  imposed: rarely(
    fc.record({
      scope: fc.constantFrom('user' as const, 'shared' as const, 'global' as const),
      retryAfterMs: fc.integer({ min: 1, max: 3_000 }),
    }),
  ),
});
const world = fc.record({
  globalLimit: fc.integer({ min: 2, max: 50 }),
  buckets: fc.record({ readMessages: size, createMessage: size, editMessage: size, reactions: size, webhook: size }),
});

test.each([
  ['with jitter', false],
  ['with jitter, lost answers, missing headers and surprise 429s', true],
])('%s: no foretold 429, writes in order, every request ends, nothing is left', async (_name, hasFaults) => {
  const property = fc.asyncProperty(
    world,
    fc.array(request, { minLength: 40, maxLength: 120 }),
    async (options, requests) => {
      // A 429 reaches the scheduler only after requests that left in the same instant.
      const discord = virtualDiscord({ ...options, inFlightGraceMs: hasFaults ? 1 : 0 });
      const all: Sent[] = [];
      const sequences = new Map<string, Sent[]>();
      const withdrawn = new Set<Sent>();
      for (const { afterMs, kind, channel, hangUpMs, fault, imposed, ...rest } of requests) {
        if (afterMs > 0) await discord.clock.advance(afterMs);
        const line = kind[0].replace('#', String(channel));
        const sent = discord.send(line, { ...rest, bucket: kind[1], ...(hasFaults ? { fault, imposed } : {}) });
        all.push(sent);
        if (!line.startsWith('GET')) sequences.set(rest.bot + line, [...(sequences.get(rest.bot + line) ?? []), sent]);
        if (hangUpMs === undefined) continue;
        discord.clock.after(hangUpMs, () => {
          if ((sent.permit as { state?: string }).state === 'flying') return;
          withdrawn.add(sent);
          sent.permit?.cancel();
        });
      }
      await discord.clock.advance(800_000);

      expect(discord.refusals.filter(({ foretold }) => foretold)).toEqual([]);
      for (const [index, sent] of all.entries()) {
        if (withdrawn.has(sent)) continue;
        expect(sent.endedAt).toBeDefined();
        if (requests[index]?.maxWaitMs === undefined) expect(sent.refusal).toBeUndefined();
      }
      for (const sequence of sequences.values()) {
        const places = sequence.map((sent) => discord.accepted.indexOf(sent)).filter((place) => place >= 0);
        expect(places).toEqual(places.toSorted((a, b) => a - b));
      }
      expect(discord.scheduler.atlas.isEmpty).toBe(true);
      expect(discord.clock.pendingTimers).toBe(0);
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 150, endOnFailure: true });
});
