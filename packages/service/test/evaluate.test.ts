import { ManualClock, systemClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { evaluate } from '../src/eval/evaluate.ts';

const run = (code, clock = systemClock) => evaluate(code, { four: async () => 4 }, clock);

test.each([
  ['1 + 1', '2'],
  ['{ a: 1 }', '{ a: 1 }'],
  ['const n = await four(); console.log("n is", n); n + 1 // done', 'n is 4\n5'],
  ['if (true) return "early"; "late"', 'early'],
  ['```js\n[1, 2].map((n) => ({ n }))\n```', '[ { n: 1 }, { n: 2 } ]'],
  [
    'let sum = 0; rows: for (const a of [1, 2]) for (const b of [1, 2]) { if (b > a) continue rows; sum += b } sum',
    '4',
  ],
  ['let n = 0; do n++; while (n < 3); function twice(n) { const m = n; return 2 * m } twice(n)', '6'],
  ['const four = 5; ((a) => (b) => a + b)(four)(1)', '6'],
  ['require("node:path").sep.length', '1'],
])('%s', async (code, text) => {
  expect(await run(code)).toEqual({ ok: true, text });
});

test.each([
  ['throw new RangeError("no")', 'RangeError: no'],
  ['throw undefined', 'undefined'],
  ['a b', 'SyntaxError'],
])('%s fails', async (code, text) => {
  expect(await run(code)).toEqual({ ok: false, text: expect.stringContaining(text) });
});

test.each([
  'while (true);',
  'await four(); for (;;) try { for (;;); } catch {}',
  'for (;;) await 0',
  'const again = async () => { await 0; return again() }; await again()',
])('%s is stopped', async (code) => {
  let now = 0;
  const fastClock = { now: () => ++now, after: systemClock.after };
  expect(await run(code, fastClock)).toEqual({ ok: false, text: expect.stringContaining('kept the process busy') });
});

test('a slow regular expression is stopped too', async () => {
  expect((await run('/(a+)+$/.test("a".repeat(60) + "b")')).text).toContain('kept the process busy');
});

test('a callback that throws does not end the process', async () => {
  const { text } = await run('await new Promise((done) => { setInterval(() => { done(); null.x }, 1) })');
  expect(text).toContain('TypeError');
});

test('code that waits for ever times out, and its loop ends', async () => {
  const clock = new ManualClock();
  let iterations = 0;
  const wait = () => new Promise((resolve) => clock.after(4_000, resolve));
  const result = evaluate('for (;;) { await wait(); count() }', { wait, count: () => iterations++ }, clock);
  for (let waits = 0; waits < 5; waits++) await clock.advance(4_000);
  expect((await result).text).toContain('took longer than 10000 ms');
  expect(iterations).toBe(3);
});
