import { expect, test } from 'vitest';
import { renewalPeriodMs } from '../src/leases/renewal-period.ts';

test('members renew once a tick, and the only member renews a short TTL less often but within half of it', () => {
  expect([renewalPeriodMs(10_000, 1), renewalPeriodMs(10_000, 3)]).toEqual([2_500, 2_500]);
  expect([renewalPeriodMs(3_000, 1), renewalPeriodMs(3_000, 2), renewalPeriodMs(1_000, 1)]).toEqual([1_250, 750, 450]);
});
