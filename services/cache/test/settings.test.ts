import { parseConfig } from '@shardyard/config';
import { expect, test } from 'vitest';

const read = (env) => parseConfig(env).config;

test('by default everything but presences is kept', () => {
  expect(read({}).CACHE_TTLS).toMatchObject({ channels: 604_800, messages: 3_600, users: 86_400 });
  expect(read({}).CACHE_TTLS).not.toHaveProperty('presences');
});

test('later items win, in any case and spacing', () => {
  const config = read({
    CACHE_TTLS: 'ALL=off; Voice_States = 90m, messages:on',
    CACHE_FIELDS: 'members = nick + mute',
  });
  expect(config.CACHE_TTLS).toEqual({ 'voice-states': 5_400, messages: 3_600 });
  expect(config.CACHE_FIELDS).toEqual({ members: ['nick', 'mute'] });
});

test.each([
  [{ CACHE_TTLS: 'mesages=1h' }, 'Choose from'],
  [{ CACHE_TTLS: 'messages=0' }, '"off"'],
  [{ CACHE_TTLS: '3600' }, 'such as messages=6h'],
  [{ CACHE_FIELDS: 'channels=name' }, 'DRC stores whole'],
])('%o is refused with advice', (env, advice) => {
  expect(() => read(env)).toThrow(advice);
});
