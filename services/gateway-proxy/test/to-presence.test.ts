import { expect, test } from 'vitest';
import { toPresence } from '../src/commands/to-presence.ts';

const DEFAULTS = { status: 'online', activities: [], afk: false, since: null };

test.each([
  [{ status: null, game: null, since: 0.0 }, {}],
  [{ status: '', game: { name: '', type: 0 } }, {}],
  [{ game: { name: 'chess', id: 1 } }, { activities: [{ name: 'chess', type: 0 }] }],
  [{ activities: [{ type: 4, state: 'hi' }] }, { activities: [{ name: 'Custom Status', type: 4, state: 'hi' }] }],
  [
    { status: 'idle', since: 5.5, afk: true },
    { status: 'idle', since: 5, afk: true },
  ],
])('%j becomes a presence that Discord accepts', (sent, expected) => {
  expect(toPresence(sent)).toEqual({ ...DEFAULTS, ...expected });
});
