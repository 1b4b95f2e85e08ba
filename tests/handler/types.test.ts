import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { PROJECT_ROOT } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';

/** Most snippets are the body of a module, so they need `bot` to be declared. */
const asModule = (code: string): string => `declare const bot: import('shardyard').Bot;\n${code}\nexport {};`;

test('the example bot, the type tests and the snippets of the README and the guides compile', () => {
  // The folder is inside the project, so that the snippets can import its packages.
  const folder = mkdtempSync(join(import.meta.dirname, '.snippets-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const page of ['README', 'docs/handlers', 'docs/commands', 'docs/cache']) {
    const snippets = [...readFileSync(join(PROJECT_ROOT, `${page}.md`), 'utf8').matchAll(/^```ts\n(.*?)^```/gms)];
    expect(snippets.length).toBeGreaterThan(page === 'README' ? 0 : 2);
    for (const [index, [, code]] of snippets.entries()) {
      writeFileSync(join(folder, `${basename(page)}-${index + 1}.ts`), asModule(code));
    }
  }
  const types = join(import.meta.dirname, 'types');
  const include = ['.', types, join(import.meta.dirname, 'bots'), join(PROJECT_ROOT, 'bot')];
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ extends: join(types, 'tsconfig.json'), include }));
  const compiler = join(PROJECT_ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
  const { status, stdout, stderr } = spawnSync(process.execPath, [compiler, '-p', folder], { encoding: 'utf8' });
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: '' });
});
