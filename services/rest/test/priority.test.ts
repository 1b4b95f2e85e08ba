import { expect, test } from 'vitest';
import { readWishes } from '../src/http/headers.ts';

const read = (level) => readWishes({ headers: { 'x-proxy-priority': level } });

test.each(['100', '-100', '07', '0'])('the priority %s is taken', (level) => {
  expect(read(level).priority).toBe(Number(level));
});

test.each(['101', '-101', '007', '0100', ''])('the priority "%s" is refused', (level) => {
  expect(read(level)).toMatchObject({ status: 400, message: expect.stringContaining('from -100 to 100') });
});
