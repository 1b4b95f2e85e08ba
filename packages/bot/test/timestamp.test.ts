import { parseSnowflake } from '@shardyard/protocol';
import { expect, test } from 'vitest';
import { timestamp } from '../src/public.ts';

test("parseSnowflake splits the example id from Discord's reference", () => {
  expect(parseSnowflake('175928847299117063')).toEqual({
    timestamp: 1462015105796,
    worker: 1,
    process: 0,
    increment: 7,
  });
});

test.for(['', 'abc', '-1', '18446744073709551616', 12])('%j is not an id', (id) => {
  expect(() => parseSnowflake(id)).toThrow(/64-bit number in a string/);
});

test('a timestamp takes a date, milliseconds or text', () => {
  expect(timestamp(new Date(1999))).toBe('<t:1:f>');
  expect(timestamp(1462015105796, 'relative')).toBe('<t:1462015105:R>');
  expect(timestamp('1970-01-01T00:01:00Z', 'long-date')).toBe('<t:60:D>');
  expect(() => timestamp('soon')).toThrow(/needs a Date/);
  expect(() => timestamp(0, 'R')).toThrow(/style is one of/);
});
