import { type Stack, waitFor } from '@shardyard/harness';
import { GatewayOpcodes as Op } from 'discord-api-types/v10';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startProxyStack } from './proxy-stack.ts';
import { type ConnectOptions, type Payload, RawBot } from './raw-bot.ts';

let stack: Stack;
beforeAll(async () => {
  stack = await startProxyStack({ services: ['gateway-proxy'], simulator: { guilds: 8 } });
});
afterAll(() => stack.close());

const messagesIn = (payloads: readonly Payload[], content: string) =>
  payloads.filter(({ t, d }) => t === 'MESSAGE_CREATE' && d.content === content).map(({ d }) => d);

/** Checks that there are `count` messages, each once, and that each guild's numbers rise by one. */
function expectExactly(count: number, messages: readonly { guild_id: string; nonce: string }[]): void {
  const lastByGuild = new Map<string, number>();
  for (const { guild_id, nonce } of messages) {
    const number = Number(nonce.slice('n'.length));
    expect(number - (lastByGuild.get(guild_id) ?? number - 1)).toBe(1);
    lastByGuild.set(guild_id, number);
  }
  expect(messages).toHaveLength(count);
}

/** Starts a bot, and waits until it gets events. */
async function startLive(content: string, options?: ConnectOptions): Promise<RawBot> {
  const bot = await RawBot.start(stack, {}, options);
  stack.simulator.traffic.send(1, { content: () => content });
  await bot.event('MESSAGE_CREATE', (message) => message.content === content);
  return bot;
}

async function resume(sessionId: string, sequence: number, options: ConnectOptions): Promise<RawBot> {
  const bot = await RawBot.connect(stack, options);
  bot.resume(sessionId, sequence);
  await bot.event('RESUMED');
  return bot;
}

test('a Resume continues exactly after any unacknowledged sequence number, on either replica', async () => {
  const total = 120;
  let bot = await startLive('live 1');
  const { sessionId } = bot;
  bot.answersPings = false;
  stack.simulator.traffic.send(total, { content: () => 'cut' });
  const kept: Payload[] = [];
  let sequence = bot.lastSequence;
  // Each socket gets all that is left. The bot keeps only this many payloads, as if the connection had broken there.
  for (const [round, keptCount] of [0, 1, 2, 0, 3, 5, 8, 13, 21, 34].entries()) {
    await waitFor('the rest', () => messagesIn([...kept, ...bot.payloads], 'cut').length >= total);
    const fresh = bot.payloads.filter(({ s }) => (s ?? 0) > sequence);
    expect(fresh.map(({ s }) => s)).toEqual(fresh.map((_, index) => sequence + index + 1));
    kept.push(...fresh.slice(0, keptCount));
    sequence += keptCount;
    bot.socket.terminate();
    bot = await resume(sessionId, sequence, { replica: round % 2, answersPings: round === 9 });
  }
  await waitFor('the rest', () => messagesIn([...kept, ...bot.payloads], 'cut').length >= total);
  await bot.close();
  expectExactly(total, messagesIn([...kept, ...bot.payloads], 'cut'));
});

test('a drain under traffic asks for a Resume, which another replica continues', async () => {
  const first = await startLive('live 2', { replica: 1 });
  stack.simulator.traffic.start({ perSecond: 400, count: 600, content: () => 'drain' });
  await waitFor('traffic', () => messagesIn(first.payloads, 'drain').length > 50);
  const exitCode = stack.service('gateway-proxy', 1).stop();
  await first.opcode(Op.Reconnect);
  first.socket.close(4000);
  await first.closed;
  const second = await resume(first.sessionId, first.lastSequence, { replica: 0 });
  const received = () => messagesIn([...first.payloads, ...second.payloads], 'drain');
  await waitFor('all messages', () => received().length >= 600);
  await second.close();
  expectExactly(600, received());
  expect(await exitCode).toBe(0);
});

test.each([
  ["Discord's", 'not-one-of-ours'],
  ['an unknown', `${'a'.repeat(24)}00000001`],
  ["an impossible shard's", `${'a'.repeat(24)}00050002`],
])('%s session id gets Invalid Session, and the bot can identify on the same socket', async (_name, sessionId) => {
  const bot = await RawBot.connect(stack);
  bot.resume(sessionId, 5);
  expect((await bot.opcode(Op.InvalidSession)).d).toBe(false);
  // A command that crosses the Invalid Session does not close the socket.
  bot.send(Op.PresenceUpdate, { status: 'idle' });
  bot.identify();
  await waitFor('the guilds', () => bot.events('GUILD_CREATE').length === 8);
  const afterInvalidSession = bot.payloads.slice(bot.payloads.findIndex(({ op }) => op === Op.InvalidSession) + 1);
  expect(afterInvalidSession.slice(0, 9).map(({ s }) => s)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  await bot.close();
});

test('a session that had not loaded its guilds cannot be resumed, and its successor misses nothing', async () => {
  const first = await RawBot.start(stack, {}, { answersPings: false });
  stack.simulator.traffic.send(20, { content: () => 'loading' });
  await first.close();
  const second = await RawBot.connect(stack);
  second.resume(first.sessionId, 1);
  await second.opcode(Op.InvalidSession);
  second.identify();
  await waitFor('the replay', () => messagesIn(second.payloads, 'loading').length >= 20);
  await second.close();
  expectExactly(20, messagesIn(second.payloads, 'loading'));
});

test('a session that a newer, stopped one has replaced gets Invalid Session and no events', async () => {
  const older = await RawBot.start(stack);
  await older.close();
  await (await RawBot.start(stack)).close();
  stack.simulator.traffic.send(5, { content: () => 'stale' });
  const stale = await RawBot.connect(stack);
  stale.resume(older.sessionId, older.lastSequence);
  await stale.opcode(Op.InvalidSession);
  expect(stale.events('MESSAGE_CREATE')).toEqual([]);
  await stale.close();
});

test('a Resume from before what the bot has acknowledged gets Invalid Session, and not a gap', async () => {
  const first = await startLive('live 3');
  const sequence = first.lastSequence;
  let pings = 0;
  stack.simulator.traffic.send(1, { content: () => 'acknowledged' });
  await first.event('MESSAGE_CREATE', ({ content }) => content === 'acknowledged');
  first.socket.on('ping', () => pings++);
  // Later events keep the pings coming. Eight are enough for the acknowledgement to have been saved.
  await waitFor('the acknowledgement', () => {
    stack.simulator.traffic.send(1);
    return pings >= 8;
  });
  await first.close();
  const second = await RawBot.connect(stack);
  second.resume(first.sessionId, sequence);
  await waitFor('an answer', () => second.payloads.length > 1);
  expect(second.payloads[1]).toMatchObject({ op: Op.InvalidSession, d: false });
  await second.close();
});
