import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Child } from '@shardyard/harness';
import { API, type Project, SymbolFlags, type Type } from 'typescript/unstable/sync';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Build, RELEASES_FOLDER, releases, runToEnd, workingTree } from './builds.ts';
import { typeBreaks } from './type-breaks.ts';

type Side = 'before' | 'now';

interface Export {
  readonly name: string;
  readonly kind: 'value' | 'type';
  readonly type: Type;
}

const TSC = join(workingTree.root, 'node_modules', 'typescript', 'bin', 'tsc');

const entryPointsOf = ({ root }: Build): Record<string, { types: string; default: string }> =>
  JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).exports;

/** The copies find the working tree's libraries, and not the release's own. */
function copyDeclarations({ root }: Build, to: string): void {
  const files = readdirSync(join(root, 'dist'), { recursive: true, encoding: 'utf8' });
  for (const file of files.filter((name) => name.endsWith('.d.ts')).map((name) => join('dist', name))) {
    cpSync(join(root, file), join(to, file));
  }
}

function writeProject(folder: string, name: string, include: readonly string[]): string {
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], noEmit: true };
  const file = join(folder, `${name}.json`);
  writeFileSync(file, JSON.stringify({ compilerOptions: { ...compilerOptions, skipLibCheck: true }, include }));
  return file;
}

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

  test.each(entryPoints)('every export of %s is still declared, and its members can be used as before', (entry) => {
    const [before, now] = [exportsOf('before', entry), exportsOf('now', entry)];
    expect(before).not.toEqual([]);
    const pairs = before.map(({ name, kind, type }) => ({
      path: `${kind} ${name}`,
      direction: kind === 'value' ? ('received' as const) : ('unknown' as const),
      before: [type],
      now: now.filter((other) => other.name === name && other.kind === kind).map((other) => other.type),
    }));
    expect(pairs.filter((pair) => pair.now.length === 0).map(({ path }) => path)).toEqual([]);
    expect(typeBreaks(project.checker, pairs)).toEqual([]);
  });

  test('its example bot passes the type check', async () => {
    cpSync(join(release.root, 'bot'), join(folder, 'bot'), { recursive: true });
    const args = [TSC, '-p', writeProject(folder, 'bot', ['bot'])];
    const { code, output } = await runToEnd(new Child({ command: process.execPath, args }));
    expect(code, output).toBe(0);
  });
});
