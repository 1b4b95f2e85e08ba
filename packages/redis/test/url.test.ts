import { expect, test } from 'vitest';
import { parseRedisUrl } from '../src/url.ts';

test.each([
  ['redis://host', { kind: 'single', addresses: [{ host: 'host', port: 6379 }], password: undefined, database: 0 }],
  [
    'rediss://me:p%40ss@[::1]:1/2',
    { tls: true, username: 'me', password: 'p@ss', database: 2, addresses: [{ host: '::1', port: 1 }] },
  ],
  ['redis://:a@b/c#d?e@host/', { username: undefined, password: 'a@b/c#d?e', addresses: [{ host: 'host' }] }],
  ['redis://secret@host', { username: undefined, password: 'secret' }],
  ['redis+cluster://a:1,b:2', { kind: 'cluster', addresses: [{ port: 1 }, { port: 2 }] }],
  [
    'redis+sentinel://:pw@a,b:5/main/3?sentinelPassword=s',
    {
      kind: 'sentinel',
      addresses: [{ port: 26_379 }, { port: 5 }],
      masterName: 'main',
      database: 3,
      sentinelPassword: 's',
    },
  ],
])('%s', (url, target) => {
  expect(parseRedisUrl(url)).toMatchObject(target);
});

test.each([
  ['localhost:6379', 'must look like'],
  ['redis://a,b', 'redis+cluster://'],
  ['redis://a:99999', 'host:port'],
  ['redis://:100%@a', '%25'],
  ['redis+cluster://a/1', 'only database 0'],
  ['redis://a?tls=true', 'unknown option'],
])('%s is refused', (url, advice) => {
  expect(() => parseRedisUrl(url)).toThrow(advice);
});
