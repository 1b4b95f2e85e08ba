import { expect, test } from 'vitest';
import { enabledServices, parseConfig, whyHandlersAreOff } from '../src/index.ts';

const GATEWAY_PROXY_URL = 'ws://127.0.0.1:7406';

test.each([
  [{}, ['handler'], undefined],
  [{ HANDLERS: 'off' }, [], expect.stringContaining('because HANDLERS is off')],
  [{ GATEWAY_PROXY_URL }, ['gateway-proxy'], expect.stringContaining('because GATEWAY_PROXY_URL is set')],
  [{ GATEWAY_PROXY_URL, HANDLERS: 'on' }, ['handler', 'gateway-proxy'], undefined],
])('%j adds %j to the services that always run', (env, added, whyOff) => {
  const { config } = parseConfig(env);
  expect(enabledServices(config)).toEqual(['rest', 'identify-queue', 'gateway', 'cache', ...added]);
  expect(whyHandlersAreOff(config)).toEqual(whyOff);
});

test.each([
  ['127.0.0.1:7406', 'starts with ws://'],
  ['http://127.0.0.1:7406', 'starts with ws://'],
  ['ws://127.0.0.1:7406?v=10', 'Remove the credentials or the query'],
  ['ws://127.0.0.1:0', 'a port that a bot can connect to'],
])('GATEWAY_PROXY_URL=%s is refused', (url, fix) => {
  expect(() => parseConfig({ GATEWAY_PROXY_URL: url })).toThrow(fix);
});
