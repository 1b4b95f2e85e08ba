import fc from 'fast-check';
import { expect, test } from 'vitest';
import { spread } from '../src/leases/spread.ts';

const names = (count) => Array.from({ length: count }, (_, index) => String(index));
const loads = (plan, ids) => ids.map((id) => [...plan.values()].filter((holder) => holder === id).length);

test('a new member takes its share, and no other resource moves', () => {
  const wants = names(16);
  const before = spread(
    [
      { id: 'a', wants },
      { id: 'b', wants },
    ],
    new Map(),
  );
  const after = spread(
    ['a', 'b', 'c'].map((id) => ({ id, wants })),
    before,
  );
  expect(loads(after, ['a', 'b', 'c']).sort()).toEqual([5, 5, 6]);
  expect(wants.filter((resource) => after.get(resource) !== before.get(resource))).toHaveLength(5);
});

test('resources move along a chain of members when each member wants only some of them', () => {
  const candidates = [
    { id: 'a', wants: ['0', '1'] },
    { id: 'b', wants: ['1', '2'] },
    { id: 'c', wants: ['2'] },
  ];
  const plan = spread(candidates, new Map(Object.entries({ 0: 'a', 1: 'a', 2: 'b' })));
  expect(Object.fromEntries(plan)).toEqual({ 0: 'a', 1: 'b', 2: 'c' });
});

test('every wanted resource goes to a member that wants it, and a plan does not change once it is applied', () => {
  const wantsByMember = fc.array(fc.subarray(names(20)), { minLength: 1, maxLength: 6 });
  const holders = fc.array(fc.tuple(fc.constantFrom(...names(20)), fc.constantFrom(...names(7))));
  fc.assert(
    fc.property(wantsByMember, holders, (wanted, held) => {
      const candidates = wanted.map((wants, id) => ({ id: String(id), wants }));
      const plan = spread(candidates, new Map(held));
      expect(new Set(plan.keys())).toEqual(new Set(wanted.flat()));
      for (const [resource, holder] of plan) expect(wanted[holder]).toContain(resource);
      expect(spread(candidates, plan)).toEqual(plan);
    }),
    { seed: 1, numRuns: 300 },
  );
});
