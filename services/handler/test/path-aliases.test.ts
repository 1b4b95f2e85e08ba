import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createImporter } from '../src/modules/importer.ts';
import { addImportHint } from '../src/modules/path-aliases.ts';

/** Writes a project, and imports its `bot/main.ts`. */
function importProject(files: Record<string, string>) {
  const project = realpathSync(mkdtempSync(join(tmpdir(), 'aliases-')));
  onTestFinished(() => rmSync(project, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, name)), { recursive: true });
    writeFileSync(join(project, name), text);
  }
  const root = join(project, 'bot');
  return createImporter(root)(join(root, 'main.ts')).catch((error) => Promise.reject(addImportHint(error, root)));
}
const tsconfig = (paths: object) => `// A comment\n${JSON.stringify({ compilerOptions: { paths } })}`;

test.for([
  ['tsconfig.json', './bot/*', 'ts'],
  ['bot/tsconfig.json', './*', 'ts'],
  ['tsconfig.json', './bot/*', 'mjs'],
])('an alias in %s for %s gives the same .%s file as a relative import', async ([file, target, extension]) => {
  const { aliased, relative } = await importProject({
    [file]: tsconfig({ '@/*': [target] }),
    [`bot/_shared.${extension}`]: "import { timestamp } from 'shardyard'; export const shared = { timestamp };",
    'bot/main.ts': `export { shared as aliased } from '@/_shared';
      export { shared as relative } from './_shared.${extension}';`,
  });
  expect(aliased).toEqual({ timestamp: expect.any(Function) });
  expect(aliased).toBe(relative);
});

test.for([tsconfig({ thing: ['./types.ts'] }), '{ "extends": "not-installed/tsconfig.json" }'])(
  'an installed package is found in spite of %s',
  async (config) => {
    const { word } = await importProject({
      'tsconfig.json': config,
      'types.ts': "export const word = 'types';",
      'node_modules/thing/index.js': "exports.word = 'package';",
      'bot/main.ts': "import 'node:os'; export { word } from 'thing';",
    });
    expect(word).toBe('package');
  },
);

test.for([
  [{}, /^Cannot find module '@\/db'\. If it is a package, install it\. If it is a path alias.*tsconfig\.json/],
  [{ 'tsconfig.json': '{ "extends": "./gone.json" }' }, /'@\/db', and tsconfig\.json cannot be read.*gone\.json/],
])('an alias that cannot be resolved fails with a hint: %#', async ([files, message]) => {
  await expect(importProject({ ...files, 'bot/main.ts': "import '@/db';" })).rejects.toThrow(message);
});
