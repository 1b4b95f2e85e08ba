import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { PROJECT_ROOT } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';

/** Most snippets are the body of a module, so they need `bot` to be declared. */
const asModule = (code: string): string => `declare const bot: import('shardyard').Bot;\n${code}\nexport {};`;

/** What snippets may use without saying where it comes from. `pg` is only an example, and is not installed. */
const GLOBALS = `declare module 'pg';
declare const cache: import('shardyard').Cache;
declare const guildId: string, roleId: string, moderatorId: string, targetId: string;`;
/** A snippet that other snippets import names its file in its first line. */
const SHARED_FILE_COMMENT = /^\/\/ bot\/(_[\w-]+\.ts)\n/;

test('the example bot, the type tests and the snippets of the README and the guides compile', () => {
  // The folder is inside the project, so that the snippets can import its packages.
  const folder = mkdtempSync(join(import.meta.dirname, '.snippets-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'globals.d.ts'), GLOBALS);
  for (const page of ['README', 'docs/handlers', 'docs/commands', 'docs/cache']) {
    const snippets = [...readFileSync(join(PROJECT_ROOT, `${page}.md`), 'utf8').matchAll(/^```ts\n(.*?)^```/gms)];
    expect(snippets.length).toBeGreaterThan(page === 'README' ? 0 : 2);
    for (const [index, [, code]] of snippets.entries()) {
      const name = SHARED_FILE_COMMENT.exec(code)?.[1] ?? `${basename(page)}-${index + 1}.ts`;
      writeFileSync(join(folder, name), asModule(code));
    }
  }
  const types = join(import.meta.dirname, 'types');
  // `include` skips a folder whose name starts with a dot, so the snippets are listed one by one.
  const files = readdirSync(folder);
  const include = [types, join(import.meta.dirname, 'bots'), join(PROJECT_ROOT, 'bot')];
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ extends: join(types, 'tsconfig.json'), files, include }),
  );
  const compiler = join(PROJECT_ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
  const { status, stdout, stderr } = spawnSync(process.execPath, [compiler, '-p', folder], { encoding: 'utf8' });
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: '' });
});
