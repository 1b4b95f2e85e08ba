import { once } from 'node:events';
import { createServer } from 'node:net';
import { freePort } from '@shardyard/service/free-port';
import { expect, onTestFinished, test } from 'vitest';
import { localUrl, reservePort } from '../../src/supervisor/ports.ts';

test('the preferred port is reserved if it is free, and only once', async () => {
  const port = await freePort();
  expect(await reservePort('127.0.0.1', port)).toBe(port);
  expect(await reservePort('127.0.0.1', port)).not.toBe(port);
});

test('a port that something listens on is not reserved', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  expect(await reservePort('127.0.0.1', server.address().port)).not.toBe(server.address().port);
});

test('a wildcard address is reached through loopback', () => {
  const urls = ['0.0.0.0', '::', 'bots.internal'].map((host) => localUrl(host, 80));
  expect(urls).toEqual(['http://127.0.0.1:80', 'http://[::1]:80', 'http://bots.internal:80']);
});
