import { parseConfig } from '@shardyard/config';
import { expect, test } from 'vitest';
import { Admission } from '../src/admission.ts';

const tokenOf = (id: string): string => `${Buffer.from(id).toString('base64url')}.abcdef.${'s'.repeat(38)}`;
const [MAIN, EXTRA, FOREIGN] = ['100000000000000001', '100000000000000002', '100000000000000003'] as const;
const SECRET = 'the secret';
const { config, secrets } = parseConfig({
  DISCORD_TOKEN: tokenOf(MAIN),
  EXTRA_BOT_TOKENS: `Bot ${tokenOf(EXTRA)}:75`,
  PROXY_SECRET: SECRET,
  TRUSTED_NETWORKS: '10.1.0.0/16, fd00::/8',
});

function admit(headers: Record<string, string>, remoteAddress = '127.0.0.1', settings = config) {
  const verdict = new Admission(settings).admit({ headers, socket: { remoteAddress } });
  return verdict.ok ? (verdict.ownAuthorization ?? verdict.bot?.id) : verdict.status;
}

test.each<[Record<string, string>, string | number]>([
  [{}, 401],
  [{ authorization: SECRET }, MAIN],
  [{ authorization: `Bot ${SECRET}` }, MAIN],
  [{ authorization: `Bearer ${SECRET}` }, MAIN],
  [{ authorization: SECRET.slice(0, -1) }, 401],
  [{ authorization: SECRET + 'x'.repeat(10_000) }, 401],
  [{ authorization: 'Bearer user' }, 401],
  [{ authorization: 'Basic abc', 'x-proxy-authorization': SECRET }, 'Basic abc'],
  [{ authorization: 'Bot placeholder', 'x-proxy-authorization': SECRET }, MAIN],
  [{ authorization: `Bot ${tokenOf(FOREIGN)}`, 'x-proxy-authorization': SECRET }, 400],
  [{ authorization: `Bot ${tokenOf(MAIN)}`, bot_id: EXTRA }, EXTRA],
  [{ authorization: `Bot ${tokenOf(MAIN)}x` }, 401],
  [{ authorization: `Bot ${tokenOf(EXTRA)}` }, EXTRA],
  [{ authorization: `Bot ${tokenOf(EXTRA)}`, bot_id: MAIN }, 403],
  [{ authorization: SECRET, bot_id: FOREIGN }, 400],
  [{ authorization: SECRET, bot_id: '' }, 400],
  [{ bot_id: FOREIGN }, 401],
  [{ 'x-forwarded-for': '10.1.0.1' }, 401],
])('the headers of case %# select the expected bot or are refused with the expected status', (headers, expected) => {
  expect(admit(headers)).toBe(expected);
});

test('a trusted address is admitted, unless the request comes from a browser', () => {
  const addresses = ['10.1.2.3', '::ffff:10.1.2.3', 'fd00::1', '10.2.0.1'];
  expect(addresses.map((address) => admit({}, address))).toEqual([MAIN, MAIN, MAIN, 401]);
  expect(admit({ 'sec-fetch-site': 'cross-site' }, '10.1.2.3')).toBe(401);
});

test('when PROXY_SECRET is not set, an empty header is not admitted', () => {
  expect(admit({ authorization: '', 'x-proxy-authorization': '' }, '::1', { ...config, PROXY_SECRET: undefined })).toBe(
    401,
  );
});

test('extra tokens are secrets, and bad lists are refused', () => {
  expect(secrets).toContain(tokenOf(EXTRA));
  expect(config.EXTRA_BOT_TOKENS?.[0]?.globalLimit).toBe(75);
  expect(() => parseConfig({ EXTRA_BOT_TOKENS: 'nonsense', TRUSTED_NETWORKS: '10.0.0.0/33' })).toThrow('2 problems');
});
