import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRestClient } from '@shardyard/clients/rest';
import { PROJECT_ROOT } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import { startRecorder } from '../../packages/clients/checks/record-requests.ts';
import { callWithBuilders } from './builder-calls.ts';

test("builders and discord.js's files reach Discord in its own format", async () => {
  const recorder = await startRecorder();
  onTestFinished(() => recorder.close());
  const requests = await recorder.record(() => callWithBuilders(createRestClient({ url: recorder.url })));
  const row = { type: 1, components: [{ type: 2, custom_id: 'yes', label: 'Yes', style: 1 }] };
  expect(requests.map(({ body }) => body)).toMatchObject([
    {
      embeds: [{ author: { name: 'Ann', icon_url: 'https://example.com/a.png' } }],
      components: [row, row],
      attachments: [{ id: 0, description: 'A' }, { id: 1 }],
      'files[0]': 'a.txt: one',
      'files[1]': 'b.txt: two',
    },
    { flags: 32_832, components: [{ type: 17, components: [{ type: 10, content: 'Hi' }] }, { content: 'Plain' }] },
    { type: 9, data: { custom_id: 'form', title: 'Form' } },
    [{ name: 'ping', description: 'Pong' }],
    { permission_overwrites: [{ id: '2', type: 1, allow: String(2n ** 51n), deny: '8' }] },
  ]);
});

test('the calls with builders, the snippets of the guide and the OpenAPI check compile', () => {
  // The folder is inside the project, so that the snippets can import its packages.
  const folder = mkdtempSync(join(import.meta.dirname, '.snippets-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const snippets = [
    ...readFileSync(join(PROJECT_ROOT, 'docs/rest-client.md'), 'utf8').matchAll(/^```ts\n(.*?)^```/gms),
  ];
  expect(snippets).not.toEqual([]);
  for (const [index, [, code]] of snippets.entries()) {
    writeFileSync(join(folder, `${index}.ts`), `declare const bot: import('shardyard').Bot;\n${code}`);
  }
  const include = ['.', '../builder-calls.ts', join(PROJECT_ROOT, 'packages/clients/checks')];
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ extends: '../../handler/types/tsconfig.json', include }),
  );
  const compiler = join(PROJECT_ROOT, 'node_modules/typescript/bin/tsc');
  const { status, stdout } = spawnSync(process.execPath, [compiler, '-p', folder], { encoding: 'utf8' });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
