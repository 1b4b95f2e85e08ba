import { expect, test } from 'vitest';
import { portRangeOf } from '../src/free-port.ts';

test('no worker gets a port that fetch refuses, or one in the range of `start`', () => {
  for (let worker = 0; worker < 12; worker++) {
    const [from, below] = portRangeOf(worker);
    expect(from).toBeGreaterThan(10_080);
    expect(below).toBeLessThanOrEqual(20_000);
  }
});
