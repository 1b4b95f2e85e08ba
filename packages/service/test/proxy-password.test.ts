import { parseConfig } from '@shardyard/config';
import { expect, test } from 'vitest';
import { createRedactor } from '../src/redact.ts';

const redactorFor = (name: string, url: string) => createRedactor(parseConfig({ [name]: url }).secrets);

test.for([
  ['HTTPS_PROXY', 'http://user:PASSWORD@proxy'],
  ['HTTPS_PROXY', 'user:PASSWORD@proxy:3128'],
])('%s=%s hides a short password in the URL, and a long one everywhere', ([name, template]) => {
  const url = template.replace('PASSWORD', 'admin');
  expect(redactorFor(name, url)(url)).not.toContain('admin');
  expect(redactorFor(name, url)('an admin, role:admin')).toBe('an admin, role:admin');
  expect(redactorFor(name, template.replace('PASSWORD', 'long%20password'))('a long password')).toBe('a [redacted]');
});

test("a proxy's Basic credentials are hidden, and a user name alone is no secret", () => {
  expect(redactorFor('HTTPS_PROXY', 'http://user:p%40ss@proxy')(btoa('user:p@ss'))).toBe('[redacted]');
  expect(parseConfig({ HTTPS_PROXY: 'http://user@proxy' }).secrets).toEqual([]);
});

test('a short Redis password is hidden everywhere, because eval can read it alone', () => {
  expect(redactorFor('REDIS_URL', 'redis://:hunter22@host')('password: hunter22')).toBe('password: [redacted]');
});
