import { expect, test } from 'vitest';
import { wantedByBetterGateways } from '../src/proof/standing.ts';

test('a gateway leaves shards only to gateways with a better standing', () => {
  const gateways = ['never-listed', 'now-proven', 'unproven', 'refused'].map((id) => ({ id, wants: [id] }));
  const doubted = [{ id: 'now-proven', wants: [] }, ...gateways.slice(2)];
  const leftBy = (own) => [...wantedByBetterGateways(own, gateways, doubted)];
  expect(leftBy('proven')).toEqual([]);
  expect(leftBy('unproven')).toEqual(['never-listed', 'now-proven']);
  expect(leftBy('refused')).toEqual(['never-listed', 'now-proven', 'unproven']);
});
