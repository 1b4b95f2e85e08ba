import { ManualClock } from '@shardyard/async';
import { expect, test, vi } from 'vitest';
import { retryRedis } from '../src/index.ts';

const createDeps = () => ({
  clock: new ManualClock(),
  log: { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() },
});

test.each([
  ['a lost connection', 'debug', new Error('Connection is closed.')],
  ['a refusal by Redis', 'warn', Object.assign(new Error('OOM'), { name: 'ReplyError' })],
  ['a lost connection as the cause', 'debug', new Error('No call.', { cause: new Error('Connection is closed.') })],
  ['a stop', 'debug', AbortSignal.abort().reason],
  ['a file that cannot be read', 'error', Object.assign(new Error('EACCES: permission denied'), { code: 'EACCES' })],
  ['a refusal by another server', 'error', Object.assign(new Error('connect ECONNREFUSED'), { code: 'ECONNREFUSED' })],
  ['a value that is not an Error', 'error', 'text'],
  ['a bug', 'error', new TypeError('x is not a function')],
])('%s is logged at level %s, and the action runs again', async (_what, level, error) => {
  const deps = createDeps();
  const action = async (attempt) => (attempt === 0 ? Promise.reject(error) : 'saved');
  const result = retryRedis(deps, { doing: 'saving' }, action);
  await deps.clock.advance(100);
  expect(await result).toBe('saved');
  expect(deps.log[level].mock.calls).toEqual([[{ err: error }, expect.stringContaining('while saving')]]);
});

test('a fatal error reaches the caller after one attempt', async () => {
  const action = vi.fn(() => Promise.reject(new Error('fenced')));
  await expect(retryRedis(createDeps(), { doing: 'saving', isFatal: () => true }, action)).rejects.toThrow('fenced');
  expect(action).toHaveBeenCalledOnce();
});

test('a failure that repeats is logged once, and a different one is logged too', async () => {
  const deps = createDeps();
  const messages = ['down', 'down', 'down', 'loading'];
  const action = async (attempt) => (messages[attempt] ? Promise.reject(new Error(messages[attempt])) : 'saved');
  const result = retryRedis(deps, { doing: 'saving' }, action);
  await deps.clock.advance(5_000);
  expect(await result).toBe('saved');
  expect(deps.log.error.mock.calls.map(([{ err }]) => err.message)).toEqual(['down', 'loading']);
});
