import { expect, test } from 'vitest';
import { requestedWaitMs } from '../src/gateway-info/retry-after.ts';

const DATE = 'Mon, 01 Jun 2026 00:00:00 GMT';

test.for([
  ['the body', {}, { retry_after: 1.5 }, 1_500],
  ['the longer of the body and the header', { 'retry-after': '90000' }, { retry_after: 2 }, 90_000_000],
  ['a date', { date: DATE, 'retry-after': 'Mon, 01 Jun 2026 00:02:00 GMT' }, undefined, 120_000],
  ['a bucket that is used up', { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '4.2' }, {}, 4_200],
  ['no bucket that has room', { 'x-ratelimit-remaining': '1', 'x-ratelimit-reset-after': '4.2' }, {}, 0],
  ['no invalid value', { 'retry-after': 'soon' }, { retry_after: -1 }, 0],
  ['an absurd value, up to a week', { 'retry-after': '1e400' }, null, 7 * 86_400_000],
] as const)('the wait comes from %s', ([, headers, body, waitMs]) => {
  expect(requestedWaitMs({ headers, body })).toBe(waitMs);
});
