import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { reachableUrl } from '../src/listen.ts';

const lo = [{ family: 'IPv4', address: '127.0.0.1', internal: true }];
const eth0 = [{ family: 'IPv4', address: '172.18.0.5', internal: false }];

test.each([
  ['http://0.0.0.0:7403', { lo, eth0 }, 'http://172.18.0.5:7403'],
  ['http://[::]:80', { lo, eth0 }, 'http://172.18.0.5:80'],
  ['http://0.0.0.0:7403', { lo }, `http://${hostname()}:7403`],
  ['http://127.0.0.1:7403', { lo, eth0 }, 'http://127.0.0.1:7403'],
])('a server at %s is reported by an address of its own', (url, interfaces, expected) => {
  expect(reachableUrl(url, interfaces)).toBe(expected);
});
