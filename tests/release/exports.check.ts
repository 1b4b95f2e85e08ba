import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Child } from '@shardyard/harness';
import { API, type Project, SymbolFlags, type Type } from 'typescript/unstable/sync';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Build, RELEASES_FOLDER, releases, runToEnd, workingTree } from './builds.ts';
import { missingMembers } from './missing-members.ts';

type Side = 'before' | 'now';

interface Export {
  readonly name: string;
  readonly kind: 'value' | 'type';
  readonly type: Type;
}

const TSC = join(workingTree.root, 'node_modules', 'typescript', 'bin', 'tsc');

const entryPointsOf = ({ root }: Build): Record<string, { types: string; default: string }> =>
  JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).exports;

/** A class with private members is assignable only to itself, so the copies leave that mark out. */
function copyDeclarations({ root }: Build, to: string): void {
  const files = readdirSync(join(root, 'dist'), { recursive: true, encoding: 'utf8' });
  for (const file of files.filter((name) => name.endsWith('.d.ts')).map((name) => join('dist', name))) {
    mkdirSync(dirname(join(to, file)), { recursive: true });
    writeFileSync(join(to, file), readFileSync(join(root, file), 'utf8').replace(/^\s*(#private|private \w+);$/gm, ''));
  }
}

function writeProject(folder: string, name: string, include: readonly string[]): string {
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], noEmit: true };
  const file = join(folder, `${name}.json`);
  writeFileSync(file, JSON.stringify({ compilerOptions: { ...compilerOptions, skipLibCheck: true }, include }));
  return file;
}

const typeCheck = (project: string) => runToEnd(new Child({ command: process.execPath, args: [TSC, '-p', project] }));

describe.each(releases)('the exports of $name', (release) => {
  const entryPoints = Object.keys(entryPointsOf(release));
  const builds: Record<Side, Build> = { before: release, now: workingTree };
  let folder: string;
  let api: API;
  let project: Project;

  const declarationsOf = (side: Side, entry: string): string =>
    join(folder, side, entryPointsOf(builds[side])[entry]?.types ?? 'none');

  function exportsOf(side: Side, entry: string): Export[] {
    const { checker, program } = project;
    const file = program.getSourceFile(declarationsOf(side, entry));
    const module = file && checker.getSymbolAtLocation(file);
    if (!module) throw new Error(`The ${builds[side].name} has no types for the entry point ${entry}.`);
    return checker.getExportsOfModule(module).flatMap((exported) => {
      const { name } = exported;
      const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const value = symbol.flags & SymbolFlags.Value && checker.getTypeOfSymbol(symbol);
      const type = symbol.flags & SymbolFlags.Type && checker.getDeclaredTypeOfSymbol(symbol);
      return [
        ...(value ? [{ name, kind: 'value', type: value }] : []),
        ...(type ? [{ name, kind: 'type', type }] : []),
      ];
    }) as Export[];
  }

  // The folder is inside the working tree, so `shardyard` and every library resolve to the working tree's copy.
  beforeAll(() => {
    folder = mkdtempSync(join(RELEASES_FOLDER, 'types-'));
    for (const [side, build] of Object.entries(builds)) copyDeclarations(build, join(folder, side));
    const file = writeProject(folder, 'declarations', Object.keys(builds));
    api = new API({ cwd: folder });
    project = api.updateSnapshot({ openProjects: [file] }).getProject(file) as Project;
  });

  afterAll(() => {
    api?.close();
    rmSync(folder, { recursive: true, force: true });
  });

  test.each(entryPoints)('every value of %s can still be imported', async (entry) => {
    const valuesOf = async (build: Build): Promise<string[]> => {
      const url = pathToFileURL(join(build.root, entryPointsOf(build)[entry]?.default ?? 'none'));
      const code = `for (const [name, value] of Object.entries(await import('${url}'))) console.log(name, typeof value)`;
      const result = await runToEnd(
        new Child({ command: process.execPath, args: ['--input-type=module', '-e', code] }),
      );
      expect(result.code, result.output).toBe(0);
      return result.output.split('\n').filter((line) => /^\S+ \w+$/.test(line));
    };
    const [before, now] = await Promise.all([valuesOf(release), valuesOf(workingTree)]);
    expect(before).not.toEqual([]);
    expect(before.filter((value) => !now.includes(value))).toEqual([]);
  });

  test.each(entryPoints)('every export of %s is still declared, with all its members', (entry) => {
    const [before, now] = [exportsOf('before', entry), exportsOf('now', entry)];
    expect(before).not.toEqual([]);
    const pairs = before.map(({ name, kind, type }) => ({
      path: `${kind} ${name}`,
      before: [type],
      now: now.filter((other) => other.name === name && other.kind === kind).map((other) => other.type),
    }));
    expect(pairs.filter((pair) => pair.now.length === 0).map(({ path }) => path)).toEqual([]);
    expect(missingMembers(project.checker, pairs)).toEqual([]);
  });

  test('tsc accepts every new export in place of the old one', async () => {
    const lines = entryPoints.flatMap((entry, at) => [
      ...(['before', 'now'] as const).map(
        (side) => `import * as ${side}${at} from '${declarationsOf(side, entry).replace(/\.d\.ts$/, '.js')}';`,
      ),
      ...exportsOf('before', entry).map(({ name, kind }) => {
        const [before, now] = ['before', 'now'].map(
          (side) => `${kind === 'value' ? 'typeof ' : ''}${side}${at}.${name}`,
        );
        return `null as never as Plain<${now}> satisfies ${kind === 'value' ? 'ValueTarget' : 'TypeTarget'}<${before}, ${now}>;`;
      }),
    ]);
    lines.unshift(`import type { Plain, TypeTarget, ValueTarget } from './proof.js';`);
    cpSync(join(import.meta.dirname, 'proof.ts'), join(folder, 'proof.ts'));
    writeFileSync(join(folder, 'statements.ts'), lines.join('\n'));
    const { code, output } = await typeCheck(writeProject(folder, 'proof', ['statements.ts']));
    // The file is gone after the run, so each error shows its line.
    const errors = output.replace(/^\S*statements\.ts\((\d+),\d+\)/gm, (_place, line) => lines[line - 1] ?? '');
    expect(code, errors).toBe(0);
  });

  test('its example bot passes the type check', async () => {
    cpSync(join(release.root, 'bot'), join(folder, 'bot'), { recursive: true });
    const { code, output } = await typeCheck(writeProject(folder, 'bot', ['bot']));
    expect(code, output).toBe(0);
  });
});
