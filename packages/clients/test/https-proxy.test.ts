import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { proxyFor } from '../src/https-proxy/index.ts';

const API = 'https://discord.com/api';

test.each([
  [API, undefined, true],
  ['wss://gateway.discord.gg', 'discord.com', true],
  ['wss://gateway.discord.gg', 'localhost, .discord.gg', false],
  ['wss://gateway.discord.gg', '*.Discord.GG', false],
  [API, 'cord.com,10.0.0.0/8,', true],
  [API, 'discord.com:443', false],
  [API, 'discord.com:8443', true],
  [API, 'localhost *', false],
  ['https://[::1]:8443', '::1', false],
  ['https://[::1]:8443', '[::1]:8443', false],
  ['http://127.0.0.1:7400/api', undefined, false],
])('for %s with NO_PROXY=%s, using the proxy is %s', (target, NO_PROXY, isUsed) => {
  const proxy = proxyFor(new URL(target), { HTTPS_PROXY: 'user:secret@proxy:3128', NO_PROXY });
  expect(proxy?.address).toBe(isUsed ? 'proxy:3128' : undefined);
});

test.each([
  ['socks5://user:secret@proxy:1080', /^HTTPS_PROXY must start with http.*SOCKS/],
  ['http://user:secret@proxy:port', /^HTTPS_PROXY must look like/],
  ['http://secret:123/4@proxy:3128', /percent-encoded/],
  ['http://secret:123#4@proxy:3128', /percent-encoded/],
])('%s is refused without being quoted, but only if it would be used', (HTTPS_PROXY, message) => {
  const use = () => proxyFor(new URL(API), { HTTPS_PROXY });
  expect(use).toThrow(message);
  expect(use).not.toThrow('secret');
  expect(proxyFor(new URL(API), { HTTPS_PROXY, NO_PROXY: '*' })).toBeUndefined();
});

test.each([
  ['stays silent', () => {}, 50, /does not answer \(timeout\)/],
  ['closes the connection', (socket) => socket.end(), 30_000, /does not answer \(ECONNRESET\)/],
  [
    'answers 403',
    (socket) => socket.write('HTTP/1.1 403 No\r\n\r\n'),
    30_000,
    /localhost:443 with status 403.*NO_PROXY/,
  ],
  ['closes the tunnel', (socket) => socket.end('HTTP/1.1 200 OK\r\n\r\n'), 30_000, /TLS failed \(ECONNRESET\)/],
])('a proxy that %s is named in the error', async (_name, answer, timeoutMs, message) => {
  const server = createServer((socket) => socket.on('error', () => {}).once('data', () => answer(socket)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const address = `127.0.0.1:${server.address().port}`;
  const target = new URL('https://localhost');
  const connecting = proxyFor(target, { HTTPS_PROXY: address }).connect(target, timeoutMs);
  await expect(connecting).rejects.toThrow(message);
  await expect(connecting).rejects.toThrow(`The HTTPS_PROXY at ${address} `);
});
