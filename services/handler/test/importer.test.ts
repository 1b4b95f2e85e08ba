import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { publicApi } from '@shardyard/bot';
import { expect, onTestFinished, test } from 'vitest';
import { createImporter } from '../src/modules/importer.ts';

// The importer patches the code that jiti generates. If an upgrade of jiti makes the patch miss, Node imports the
// shared files. Node never evaluates a file twice and does not use the running `shardyard`, so these tests fail.
test.for([
  ['a TypeScript module', 'main.ts', ''],
  ['an ES module', 'main.mjs', ''],
  ['a module with a shebang', 'main.mjs', '#!/usr/bin/env node\n'],
])('an ES module that %s imports is evaluated again by each importer', async ([, mainFile, firstLine]) => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'importer-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const mainPath = join(folder, mainFile);
  writeFileSync(
    mainPath,
    `${firstLine}export { word } from './word.mjs';
    export { timestamp } from './api.mjs';
    export const isStrict = (function () { return this === undefined; })();`,
  );
  writeFileSync(join(folder, 'api.mjs'), "export { timestamp } from 'shardyard';");
  for (const word of ['first', 'second']) {
    writeFileSync(join(folder, 'word.mjs'), `export const word = '${word}';`);
    const imported = await createImporter(folder)(mainPath);
    expect([imported.word, imported.timestamp, imported.isStrict]).toEqual([word, publicApi.timestamp, true]);
  }
});
