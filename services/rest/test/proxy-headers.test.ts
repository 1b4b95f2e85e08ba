import { expect, test } from 'vitest';
import { parseProxyHeaders } from '../src/http/proxy-headers.ts';

const parsePriority = (priority) => parseProxyHeaders({ headers: { 'x-proxy-priority': priority } });

test.each(['100', '-100', '07', '0'])('the priority %s is accepted', (priority) => {
  expect(parsePriority(priority).priority).toBe(Number(priority));
});

test.each(['101', '-101', '007', '0100', ''])('the priority "%s" is refused', (priority) => {
  expect(parsePriority(priority)).toMatchObject({ status: 400, message: expect.stringContaining('from -100 to 100') });
});
