import fc from 'fast-check';
import { expect, test } from 'vitest';
import { spread } from '../src/leases/spread.ts';

const names = (count) => Array.from({ length: count }, (_, index) => String(index));
const loads = (plan, ids) => ids.map((id) => [...plan.values()].filter((owner) => owner === id).length);

test('a newcomer takes its share and nothing else moves', () => {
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

test('resources pass along a chain when wishes only overlap', () => {
  const candidates = [
    { id: 'a', wants: ['0', '1'] },
    { id: 'b', wants: ['1', '2'] },
    { id: 'c', wants: ['2'] },
  ];
  const plan = spread(candidates, new Map(Object.entries({ 0: 'a', 1: 'a', 2: 'b' })));
  expect(Object.fromEntries(plan)).toEqual({ 0: 'a', 1: 'b', 2: 'c' });
});

test('every wanted resource goes to someone who wants it, and a plan that is carried out stands', () => {
  const wishes = fc.array(fc.subarray(names(20)), { minLength: 1, maxLength: 6 });
  const owners = fc.array(fc.tuple(fc.constantFrom(...names(20)), fc.constantFrom(...names(7))));
  fc.assert(
    fc.property(wishes, owners, (wanted, held) => {
      const candidates = wanted.map((wants, id) => ({ id: String(id), wants }));
      const plan = spread(candidates, new Map(held));
      expect(new Set(plan.keys())).toEqual(new Set(wanted.flat()));
      for (const [resource, owner] of plan) expect(wanted[owner]).toContain(resource);
      expect(spread(candidates, plan)).toEqual(plan);
    }),
    { seed: 1, numRuns: 300 },
  );
});
