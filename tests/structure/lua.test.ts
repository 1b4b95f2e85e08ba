import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { read, sourceFiles } from './source-files.ts';

const SCRIPTS = sourceFiles('.lua').filter((file) => !file.includes('/lib/'));

test.each(SCRIPTS)('%s begins by describing its keys, arguments and result', (file) => {
  const [header] = /^(?:#!lua.*\n)?(?:--.*\n)*/.exec(read(file));
  expect(header).toMatch(/^-- KEYS.*^-- ARGV.*^-- Returns/ms);
});

test('every script is loaded in the one form that the build can inline', () => {
  const loaded = sourceFiles('.ts').flatMap((file) =>
    [...read(file).matchAll(/new URL\('([^']+\.lua)', import\.meta\.url\)/g)].map(([, path]) =>
      posix.join(posix.dirname(file), path),
    ),
  );
  expect(SCRIPTS).not.toEqual([]);
  expect([...new Set(loaded)].sort()).toEqual(SCRIPTS.toSorted());
});

test('no TypeScript file holds Lua, which the linter would not see', () => {
  expect(sourceFiles('.ts').filter((file) => /\bKEYS\[1\]|\bunpack\(KEYS\)|^#!lua/m.test(read(file)))).toEqual([]);
});
