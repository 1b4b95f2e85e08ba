import { parseConfig } from '@shardyard/config';
import { expect, test } from 'vitest';
import { describeBotSettings } from '../src/start/announcements.ts';
import { gatewayProxyAddress } from '../src/start/service-addresses.ts';
import { planForDemo } from '../src/start/start-plan.ts';

test.each([
  ['ws://127.0.0.1:9000', '127.0.0.1', '127.0.0.1', 9000],
  ['ws://localhost/path', '10.0.0.5', '127.0.0.1', 80],
  ['ws://127.0.0.1:9000', '0.0.0.0', '0.0.0.0', 9000],
  ['ws://[::1]:9000', '0.0.0.0', '::1', 9000],
  ['wss://localhost:9000', '127.0.0.1', '127.0.0.1', 7406],
  ['ws://127.example.com:9000', '0.0.0.0', '0.0.0.0', 7406],
])('with %s and HOST=%s, the gateway proxy listens on %s, port %i', (url, servicesHost, host, port) => {
  expect(gatewayProxyAddress(url, servicesHost)).toEqual({ host, port });
});

test("the demo never sends a bot to a real deployment's gateway proxy", () => {
  const { config } = parseConfig({ GATEWAY_PROXY_URL: 'wss://bots.example.com' });
  expect(planForDemo(config, { token: '', apiUrl: '' }).variables.GATEWAY_PROXY_URL).toBe('ws://127.0.0.1:7406');
});

test('without GATEWAY_PROXY_URL, only the demo mentions it, in one line', () => {
  const { config } = parseConfig({});
  expect(describeBotSettings(config, 'token')).toEqual([expect.stringContaining('GATEWAY_PROXY_URL=ws://')]);
  expect(describeBotSettings(config, undefined)).toEqual([]);
});
