import { expect, test } from 'vitest';
import { lastEndedAt, virtualDiscord } from './virtual-discord.ts';

const READ = { bucket: 'readChannel' } as const;
const WRITE = { bucket: 'createMessage' } as const;
const FIXED_WINDOWS = {
  buckets: {
    readChannel: { limit: 40, windowMs: 1_000, refill: 'window' },
    createMessage: { limit: 5, windowMs: 5_000, refill: 'window' },
  },
} as const;

test('the first request is sent alone, and then all that remain in the bucket are sent at once', async () => {
  const discord = virtualDiscord(FIXED_WINDOWS);
  const reads = discord.sendMany(150, () => 'GET /channels/1', READ);
  await discord.clock.advance(10_000);
  expect(reads.slice(0, 41).map(({ arrivals }) => arrivals[0])).toEqual([40, ...Array(39).fill(120), 1_125]);
  expect(lastEndedAt(reads)).toBeLessThan(4_000);
  expect(discord.refusals).toEqual([]);
});

test('a backlog in one bucket delays neither other buckets, other bots nor interactions', async () => {
  const discord = virtualDiscord({ everyBucket: { limit: 1_000, windowMs: 1_000 } });
  discord.sendMany(500, () => 'GET /channels/1');
  await discord.clock.advance(500);
  const other = discord.send('GET /channels/2');
  const unaffected = [
    discord.send('GET /channels/1', { bot: '2' }),
    ...discord.sendMany(200, (n) => `POST /webhooks/1/token${n}`),
  ];
  await discord.clock.advance(20_000);
  expect(other.endedAt).toBeLessThan(1_300);
  expect(lastEndedAt(unaffected)).toBe(580);
  expect(discord.refusals).toEqual([]);
});

test('a high-priority read passes other reads, but a high-priority write only speeds up the writes before it', async () => {
  const discord = virtualDiscord({ globalLimit: 1 });
  const reads = discord.sendMany(5, (n) => `GET /channels/${n}`, READ);
  const messages = [
    discord.send('POST /channels/9/messages', WRITE),
    discord.send('POST /channels/9/messages', { ...WRITE, priority: 5 }),
  ];
  const urgent = discord.send('GET /channels/4', { ...READ, priority: 9 });
  await discord.clock.advance(20_000);
  expect(discord.accepted.slice(1, 4).map((sent) => [urgent, ...messages].indexOf(sent))).toEqual([0, 1, 2]);
  expect(reads.map(({ status }) => status)).toEqual(Array(5).fill(200));
});

test('a request is refused as soon as it is known that it would miss its deadline', async () => {
  const discord = virtualDiscord(FIXED_WINDOWS);
  const messages = discord.sendMany(12, () => 'POST /channels/1/messages', { ...WRITE, maxWaitMs: 7_000 });
  await discord.clock.advance(1_000);
  expect(messages.map(({ refusal }) => refusal?.kind)).toEqual([...Array(10), 'wait-too-long', 'wait-too-long']);
  const late = discord.send('POST /channels/1/messages', { ...WRITE, maxWaitMs: 7_000 });
  expect(late.refusal?.waitMs).toBeGreaterThan(9_000);

  const reads = discord.sendMany(200, (n) => `GET /channels/${n}`, { maxWaitMs: 1_500 });
  expect(reads.filter(({ refusal }) => refusal?.isGlobal)).toHaveLength(100);
});

test('a hidden sub-limit delays the renames of one channel and nothing else', async () => {
  const discord = virtualDiscord();
  const rename = { bucket: 'editChannel', hiddenBucket: 'renameChannel', body: { name: 'a' } } as const;
  const renames = discord.sendMany(4, () => 'PATCH /channels/1', rename);
  const edit = discord.send('PATCH /channels/1', { bucket: 'editChannel', body: { nsfw: true } });
  await discord.clock.advance(700_000);
  expect(edit.endedAt).toBeLessThan(1_000);
  expect(discord.accepted.map((sent) => renames.indexOf(sent))).toEqual([0, 1, -1, 2, 3]);
  expect(discord.refusals).toMatchObject([{ foretold: false }]);
});

test('a delete uses the bucket for the age that the message has when the request is sent', async () => {
  const discord = virtualDiscord({ buckets: { deleteNewMessage: { limit: 1, windowMs: 5_000 } } });
  const remove = (ageMs: number) => (n: number) => `DELETE /channels/1/messages/${discord.messageIdWithAge(ageMs, n)}`;
  discord.send(remove(0)(0), { bucket: 'deleteNewMessage' });
  const ageing = discord.send(remove(7_000)(0), { bucket: 'deleteMessage' });
  const recent = discord.sendMany(30, remove(60_000), { bucket: 'deleteMessage' });
  const old = discord.sendMany(30, remove(30 * 86_400_000), { bucket: 'deleteOldMessage' });
  await discord.clock.advance(30_000);
  expect(lastEndedAt(old)).toBeLessThan(500);
  expect(lastEndedAt([ageing, ...recent])).toBeLessThan(13_000);
  expect(discord.refusals).toEqual([]);
});

test('a route without headers is not limited to one request at a time', async () => {
  const discord = virtualDiscord();
  const reads = discord.sendMany(21, () => 'GET /gateway', { bucket: 'none' });
  await discord.clock.advance(5_000);
  expect(lastEndedAt(reads)).toBe(240);
});

test('a ban of unknown length pauses everything, and ends through a single probe', async () => {
  const discord = virtualDiscord();
  discord.send('GET /channels/1', { fault: 'ban' });
  await discord.clock.advance(100);
  const others = discord.sendMany(5, (n) => `POST /interactions/${n}/token/callback`, { bucket: 'none' });
  expect(discord.send('GET /channels/2', { maxWaitMs: 1_000 }).refusal?.kind).toBe('banned');
  await discord.clock.advance(10_000);
  expect(others.map(({ arrivals }) => arrivals)).toEqual(Array(5).fill([5_200]));
});

test('a replica that cannot reach the others uses only its share of each limit', async () => {
  const discord = virtualDiscord(FIXED_WINDOWS);
  discord.scheduler.splitLimits(2, 0);
  const messages = discord.sendMany(5, () => 'POST /channels/1/messages', WRITE);
  discord.sendMany(100, (n) => `GET /channels/${n}`, READ);
  await discord.clock.advance(1_000);
  expect(discord.accepted).toHaveLength(25);
  await discord.clock.advance(4_000);
  expect(messages.filter(({ status }) => status)).toHaveLength(2);
});

test('the queues and buckets of interactions are deleted after use', async () => {
  const discord = virtualDiscord();
  discord.sendMany(300, (n) => `POST /interactions/${n}/token${n}/callback`, { bucket: 'none' });
  discord.sendMany(300, (n) => `POST /webhooks/1/token${n}`, { bucket: 'webhook' });
  await discord.clock.advance(100);
  expect(discord.scheduler.registry.buckets.size).toBe(200);
  await discord.clock.advance(12_000);
  expect(discord.scheduler.registry.isEmpty).toBe(true);
});

test.each([
  [5_000, 1_500],
  [15_000, 10_500],
])('lost responses on a barely used bucket that refills in %i ms cause no 429', async (windowMs, idleMs) => {
  const discord = virtualDiscord({ everyBucket: { limit: 5, windowMs } });
  discord.send('GET /channels/1');
  await discord.clock.advance(100);
  discord.sendMany(4, () => 'GET /channels/1', { fault: 'lost' });
  await discord.clock.advance(idleMs);
  const later = discord.sendMany(10, () => 'GET /channels/1');
  await discord.clock.advance(100_000);
  expect(discord.refusals).toEqual([]);
  expect(later.map(({ status }) => status)).toEqual(Array(10).fill(200));
});

test('a bucket that refills continuously is used at its whole rate', async () => {
  const discord = virtualDiscord();
  const reads = discord.sendMany(150, () => 'GET /channels/1', READ);
  await discord.clock.advance(10_000);
  expect(lastEndedAt(reads)).toBeLessThan(4_000);
  expect(discord.refusals).toEqual([]);
});
