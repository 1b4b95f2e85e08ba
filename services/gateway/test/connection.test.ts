import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { ManualClock } from '@shardyard/async';
import { describe, expect, onTestFinished, test } from 'vitest';
import { type WebSocket, WebSocketServer } from 'ws';
import type { DecoderMode } from '../src/frames/create-decoder.ts';
import type { Compression } from '../src/frames/decoder.ts';
import { Field } from '../src/frames/frame-scanner.ts';
import { Connection } from '../src/shard/connection.ts';
import { compress } from './compress.ts';

const INTERVAL_MS = 40_000;
const PRESENCE = { status: 'idle', activities: [], afk: false, since: null } as const;

/** A connection to a bare socket, on a clock that the test moves. */
async function open({
  session,
  mayAuthenticate = true,
  compression = 'none',
  decoderMode = 'sync',
}: {
  session?: { id: string; sequence: number };
  mayAuthenticate?: boolean;
  compression?: Compression;
  decoderMode?: DecoderMode;
} = {}) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const clock = new ManualClock();
  const dispatches: unknown[] = [];
  const latencies: number[] = [];
  const connection = new Connection({
    token: 'token',
    intents: 513,
    largeThreshold: 120,
    compression,
    decoderMode,
    clock,
    random: () => 0.25,
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    shard: [1, 4],
    traffic: { receivedBytes: 0, decodedBytes: 0 },
    presence: () => PRESENCE,
    mayAuthenticate: () => mayAuthenticate,
    confirmedSequence: () => 7,
    onDispatch: (frame) => dispatches.push(frame.parse(Field.d)),
    onLatency: (ms) => latencies.push(ms),
  });
  connection.start(session);
  const [peer] = (await once(server, 'connection')) as [WebSocket];
  const received: { op: number; d: unknown }[] = [];
  peer.on('message', (text) => received.push(JSON.parse(String(text))));
  onTestFinished(() => {
    peer.terminate();
    server.close();
  });
  const send = (op: number, d: unknown = null) => peer.send(JSON.stringify({ op, d }));
  /** Resolves once each side has read everything that the other has sent so far. */
  const settle = async () => {
    peer.ping();
    await once(peer, 'pong');
  };
  const hello = async (heartbeat_interval = INTERVAL_MS) => {
    send(10, { heartbeat_interval });
    await expect.poll(() => received.length).toBe(1);
  };
  const beats = () => received.filter(({ op }) => op === 1).length;
  return { connection, clock, peer, received, dispatches, latencies, send, settle, hello, beats };
}

async function openReady() {
  const opened = await open();
  await opened.hello();
  opened.connection.markReady();
  return opened;
}

test('identifies only after Hello, with the bare token, the threshold and the presence', async () => {
  const { received, settle, hello } = await open();
  await settle();
  expect(received).toEqual([]);
  await hello();
  const d = { token: 'token', intents: 513, shard: [1, 4], large_threshold: 120, presence: PRESENCE, compress: false };
  expect(received).toMatchObject([{ op: 2, d }]);
});

test('resumes from the sequence it is given, even with heartbeats so frequent that they take every send', async () => {
  const { received, hello, connection } = await open({ session: { id: 'abc', sequence: 41 } });
  await hello(100);
  expect(received).toEqual([{ op: 6, d: { token: 'token', session_id: 'abc', seq: 41 } }]);
  expect(connection.sendLimiter?.remaining).toBe(1);
});

test('sends no handshake once its lease or permit has expired', async () => {
  const { connection, peer, received, send } = await open({ mayAuthenticate: false });
  send(10, { heartbeat_interval: INTERVAL_MS });
  const [code] = await once(peer, 'close');
  expect([code, received, (await connection.ended).reason]).toEqual([4900, [], 'too-late']);
});

test('gives up when Hello does not come', async () => {
  const { connection, clock, settle } = await open();
  await clock.advance(9_999);
  await settle();
  expect(connection.isOpen()).toBe(true);
  await clock.advance(1);
  expect(await connection.ended).toMatchObject({ reason: 'timeout', next: 'resume' });
});

describe.for([
  ['READY', undefined],
  ['RESUMED', { id: 'abc', sequence: 41 }],
] as const)('while %s is slow', ([, session]) => {
  test('it stays connected for ten minutes if heartbeats are answered, and says why', async () => {
    const { connection, clock, hello, send, settle } = await open({ session });
    await hello();
    expect(connection.problem).toBeUndefined();
    for (let elapsedMs = 0; elapsedMs < 600_000; elapsedMs += INTERVAL_MS) {
      expect(connection.hasEnded).toBe(false);
      if (elapsedMs > 0) expect(connection.problem).toContain('Discord is slow');
      send(11);
      await settle();
      await clock.advance(INTERVAL_MS);
    }
    expect(await connection.ended).toMatchObject({ reason: 'timeout', next: 'resume' });
  });

  test('it still notices a dead connection', async () => {
    const { connection, clock, hello } = await open({ session });
    await hello();
    await clock.advance(1.25 * INTERVAL_MS);
    expect(await connection.ended).toMatchObject({ reason: 'zombie' });
  });
});

test('confirms in a heartbeat the sequence number that it is given, not the one that it resumed from', async () => {
  const { received, hello, send } = await open({ session: { id: 'abc', sequence: 41 } });
  await hello();
  send(1);
  await expect.poll(() => received[1]).toEqual({ op: 1, d: 7 });
});

test('sends heartbeats after a random delay, at the interval and when asked, and measures the round trip', async () => {
  const { clock, settle, send, beats, latencies } = await openReady();
  const beatsAfter = async (ms: number) => {
    await clock.advance(ms);
    await settle();
    return beats();
  };
  expect([await beatsAfter(INTERVAL_MS / 4 - 1), await beatsAfter(1), await beatsAfter(30)]).toEqual([0, 1, 1]);
  send(11);
  await settle();
  expect([await beatsAfter(INTERVAL_MS - 31), await beatsAfter(1)]).toEqual([1, 2]);
  send(1);
  expect(await beatsAfter(0)).toBe(3);
  expect(latencies).toEqual([30]);
});

test('takes events as proof of life while ACKs are late, and matches each late ACK to its heartbeat', async () => {
  const { connection, clock, send, settle, latencies } = await openReady();
  for (let beat = 0; beat < 105; beat++) {
    await clock.advance(INTERVAL_MS);
    send(0, 'an event');
    await settle();
  }
  expect(connection.isReady).toBe(true);
  for (let beat = 0; beat < 105; beat++) send(11);
  await settle();
  expect([latencies.length, latencies.at(-1)]).toEqual([100, 0.75 * INTERVAL_MS]);
});

test('destroys a silent socket within a second', async () => {
  const { connection, clock, peer } = await openReady();
  await clock.advance(INTERVAL_MS / 4);
  peer.pause();
  await clock.advance(INTERVAL_MS);
  expect(await connection.ended).toMatchObject({ reason: 'zombie', next: 'resume' });
  await clock.advance(1_000);
  await connection.whenClosed();
  expect(clock.pendingTimers).toBe(0);
});

test('sends heartbeats while it is paused, and does not mistake the pause for a dead connection', async () => {
  const { connection, clock, beats } = await openReady();
  connection.setPaused(true);
  await clock.advance(3 * INTERVAL_MS);
  await expect.poll(beats).toBe(3);
  expect(connection.isReady).toBe(true);
});

test('has caught up only at the ACK of its own heartbeat', async () => {
  const { connection, clock, send, settle } = await openReady();
  await clock.advance(INTERVAL_MS / 4);
  let outcome: boolean | undefined;
  const catchingUp = connection.catchUp().then((isCaughtUp) => {
    outcome = isCaughtUp;
  });
  send(11);
  await settle();
  expect(outcome).toBeUndefined();
  send(11);
  await catchingUp;
  expect(outcome).toBe(true);
});

test.for([
  ['op 7', '{"op":7}', { reason: 'reconnect', next: 'resume' }],
  ['op 9', '{"op":9,"d":true}', { reason: 'invalid-session', next: 'resume' }],
  ['a final op 9', '{"op":9,"d":false}', { next: 'identify', pauseMs: 2_000 }],
  ['bad JSON', '{"op":0,"d":', { reason: 'bad-frame', next: 'resume' }],
] as const)('after %s it ends, keeps the session and delivers nothing more', async ([, text, closeReason]) => {
  const { connection, peer, send, dispatches } = await openReady();
  send(0, { key_: 'before' });
  peer.send(text);
  send(0, 'after');
  expect((await once(peer, 'close'))[0]).toBe(4900);
  expect(await connection.ended).toMatchObject(closeReason);
  expect(dispatches).toEqual([{ key_: 'before' }]);
});

describe.for(['sync', 'async'] as const)('with the %s decoder', (decoderMode) => {
  const numbers = Array.from({ length: 1_100 }, (_, index) => index);
  const events = numbers.map((d) => ({ op: 0, d }));

  /** Sends Hello and the payloads in one burst. */
  async function openAndSend(payloads: readonly object[]) {
    const texts = [{ op: 10, d: { heartbeat_interval: INTERVAL_MS } }, ...payloads].map((one) => JSON.stringify(one));
    const messages = await compress('zlib-stream', texts);
    const opened = await open({ compression: 'zlib-stream', decoderMode });
    for (const message of messages) opened.peer.send(message);
    return opened;
  }

  test('delivers every event that came before a close, and then ends with its code', async () => {
    const { connection, peer, dispatches } = await openAndSend(events);
    peer.close(4009);
    expect(await connection.ended).toMatchObject({ code: 4009, next: 'identify' });
    expect(dispatches).toEqual(numbers);
  });

  test('obeys an op 9 that came just before the close, and delivers nothing after it', async () => {
    const { connection, peer, dispatches } = await openAndSend([...events, { op: 9, d: false }, { op: 0, d: 'late' }]);
    peer.close(4000);
    expect(await connection.ended).toMatchObject({ reason: 'invalid-session', next: 'identify' });
    await connection.whenClosed();
    expect(dispatches).toEqual(numbers);
  });

  test('reads its socket again after a burst', async () => {
    const { dispatches, settle } = await openAndSend(events);
    await expect.poll(() => dispatches).toEqual(numbers);
    await settle();
  });
});
