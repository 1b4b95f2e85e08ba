import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { importsOf, MEMBERS, read, sourceFiles } from './source-files.ts';

const EVERY_SERVICE_USES = 'async broker clients config coordination protocol redis service';

/** What each member's source may import. docs/architecture.md says what each is for. */
const ALLOWED = {
  'packages/async': '',
  'packages/protocol': '',
  // It checks the product, so it shares no code with it.
  'packages/simulator': '',
  'packages/local-redis': 'async',
  'packages/redis': 'async protocol',
  'packages/config': 'protocol redis',
  'packages/coordination': 'async protocol redis',
  'packages/drc': 'async protocol redis',
  'packages/broker': 'async coordination protocol redis',
  'packages/clients': 'async broker coordination protocol redis',
  'packages/service': 'async broker clients config coordination protocol redis',
  'packages/bot': 'async clients drc protocol',
  'packages/testing': 'async config local-redis protocol simulator',
  'services/rest': EVERY_SERVICE_USES,
  'services/identify-queue': EVERY_SERVICE_USES,
  'services/gateway': EVERY_SERVICE_USES,
  'services/cache': `${EVERY_SERVICE_USES} drc`,
  'services/gateway-proxy': `${EVERY_SERVICE_USES} drc`,
  'services/handler': `${EVERY_SERVICE_USES} bot drc`,
  'apps/cli': `${EVERY_SERVICE_USES} drc local-redis simulator cache gateway gateway-proxy handler identify-queue rest`,
};

/** The other members that these imports reach, by package name or by path. */
function membersReached(member, imports) {
  const names = imports.flatMap((target) => {
    const byPath = MEMBERS.find((other) => target.startsWith(`${other}/`));
    return /^@shardyard\/([\w-]+)/.exec(target)?.[1] ?? (byPath ? basename(byPath) : []);
  });
  return [...new Set(names)].filter((name) => name !== basename(member)).sort();
}

/** One cycle in a graph of files and their imports, or undefined if there is none. */
function findCycle(graph) {
  const finished = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (finished.has(file)) return undefined;
    for (const next of graph.get(file) ?? []) {
      const cycle = visit(next, [...path, file]);
      if (cycle) return cycle;
    }
    finished.add(file);
  };
  return [...graph.keys()].map((file) => visit(file, [])).find(Boolean);
}

describe('the checks', () => {
  test.each([
    ["import type { Report } from '@shardyard/rest';", ['rest']],
    ["await import('../../gateway/src/index.ts');", ['gateway']],
    ["export * from '@shardyard/clients/rest'; import './own.ts';", ['clients']],
  ])('understand %s', (source, reached) => {
    expect(membersReached('services/cache', importsOf('services/cache/src/index.ts', source))).toEqual(reached);
  });

  test('find a cycle', () => {
    expect(findCycle(new Map(Object.entries({ a: ['b'], b: ['c'], c: ['b'] })))).toEqual(['b', 'c', 'b']);
  });
});

test('every workspace member has a list of allowed dependencies', () => {
  expect(Object.keys(ALLOWED).sort()).toEqual(MEMBERS.toSorted());
});

describe.each(MEMBERS)('%s', (member) => {
  const graph = new Map(sourceFiles('.ts', [member]).map((file) => [file, importsOf(file)]));
  const used = membersReached(member, [...graph.values()].flat());

  test('imports only the members that it is allowed to', () => {
    expect(used.filter((name) => !ALLOWED[member].split(' ').includes(name))).toEqual([]);
  });

  test('lists exactly those members in its package.json', () => {
    const { dependencies = {} } = JSON.parse(read(`${member}/package.json`));
    expect(Object.keys(dependencies).sort()).toEqual(used.map((name) => `@shardyard/${name}`));
  });

  test('has no import cycle between its files, not even of types', () => {
    expect(findCycle(graph)).toBeUndefined();
  });
});
