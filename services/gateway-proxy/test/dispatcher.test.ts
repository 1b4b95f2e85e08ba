import { expect, test } from 'vitest';
import { Dispatcher } from '../src/socket/dispatcher.ts';

function createDispatcher() {
  const pongs: (() => void)[] = [];
  const socket = { send: () => {}, ping: (onPong: () => void) => void pongs.push(onPong) };
  const dispatcher = new Dispatcher(socket, 0, new AbortController().signal);
  const send = (count: number, d = '{}') => dispatcher.send(Array.from({ length: count }, () => ({ t: 'TEST', d })));
  return { dispatcher, send, pong: () => pongs.shift()?.() };
}

test('only the second pong acknowledges, and only what was sent before the first ping', async () => {
  const { dispatcher, send, pong } = createDispatcher();
  await send(2);
  await send(3);
  const acknowledged = [1, 2, 3, 4].map(() => {
    pong();
    return dispatcher.acknowledgedSequence;
  });
  expect(acknowledged).toEqual([0, 2, 2, 5]);
});

test('a heartbeat acknowledges only without pongs, and never with a number that was not sent', async () => {
  const { dispatcher, send, pong } = createDispatcher();
  await send(2);
  await send(3);
  dispatcher.onHeartbeat(900);
  expect(dispatcher.acknowledgedSequence).toBe(0);
  dispatcher.onHeartbeat(4);
  expect(dispatcher.acknowledgedSequence).toBe(2);
  pong();
  dispatcher.onHeartbeat(5);
  expect(dispatcher.acknowledgedSequence).toBe(2);
});

test.each([
  [5_000, '{}'],
  [4, 'x'.repeat(2 ** 20)],
])('there is no room after %i unacknowledged events of one size', async (count, d) => {
  const { dispatcher, send, pong } = createDispatcher();
  await send(count - 1, d);
  expect(dispatcher.hasRoom).toBe(true);
  await send(1, d);
  expect(dispatcher.hasRoom).toBe(false);
  pong();
  pong();
  expect(dispatcher.hasRoom).toBe(true);
});
