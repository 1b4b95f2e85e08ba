import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { PROJECT_ROOT } from '@shardyard/harness';
import { expect, test } from 'vitest';

const foldersIn = (parent) => readdirSync(join(PROJECT_ROOT, parent)).map((name) => `${parent}/${name}`);
const SERVICES = foldersIn('services');
const FOLDERS = [...SERVICES, ...foldersIn('packages'), ...foldersIn('apps')];

/** The services that a file reaches into, by package name or by path, other than its own. */
function servicesImportedBy(file, source) {
  const specifiers = [...source.matchAll(/(?:from|import|require)\s*\(?\s*['"`]([^'"`]+)/g)].map((match) => match[1]);
  const targets = specifiers.map((specifier) =>
    specifier.startsWith('.')
      ? relative(PROJECT_ROOT, resolve(PROJECT_ROOT, dirname(file), specifier)).replaceAll(sep, '/')
      : specifier.replace('@shardyard/', 'services/'),
  );
  const isIn = (path, service) => `${path}/`.startsWith(`${service}/`);
  return SERVICES.filter((service) => !isIn(file, service) && targets.some((target) => isIn(target, service)));
}

test.each([
  ["import { service } from '@shardyard/rest';", ['services/rest']],
  ["await import('../../gateway/src/index.ts');", ['services/gateway']],
  ["import { createRest } from '@shardyard/clients/rest'; import './own.ts';", []],
])('the check reads %s', (source, services) => {
  expect(servicesImportedBy('services/cache/src/index.ts', source)).toEqual(services);
});

test('only the command imports services', () => {
  const files = FOLDERS.filter((folder) => existsSync(join(PROJECT_ROOT, folder, 'src'))).flatMap((folder) =>
    readdirSync(join(PROJECT_ROOT, folder, 'src'), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => `${folder}/src/${name.replaceAll(sep, '/')}`),
  );
  const importers = files.filter(
    (file) => servicesImportedBy(file, readFileSync(join(PROJECT_ROOT, file), 'utf8')).length > 0,
  );
  expect(new Set(importers.map((file) => file.split('/src/')[0]))).toEqual(new Set(['apps/cli']));
});
