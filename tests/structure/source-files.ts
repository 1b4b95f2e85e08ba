import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const read = (file) => readFileSync(join(ROOT, file), 'utf8');

/** The folders of the product's workspace members, such as `packages/broker`. */
export const MEMBERS = ['apps', 'packages', 'services'].flatMap((parent) =>
  readdirSync(join(ROOT, parent)).map((name) => `${parent}/${name}`),
);

/** The files in the members' `src` folders that have this ending, as paths from the project's root. */
export const sourceFiles = (ending, members = MEMBERS) =>
  members.flatMap((member) =>
    readdirSync(join(ROOT, member, 'src'), { recursive: true })
      .filter((name) => name.endsWith(ending))
      .map((name) => `${member}/src/${name.replaceAll(sep, '/')}`),
  );

/** What a file imports, types and lazy imports included. A relative import becomes a path from the project's root. */
export function importsOf(file, source = read(file)) {
  const code = source.replace(/^\s*(\/\/|\/?\*).*$/gm, '');
  return [...code.matchAll(/\b(?:from|import)\s*\(?\s*'([^']+)'/g)].map(([, name]) =>
    name.startsWith('.') ? posix.join(posix.dirname(file), name) : name,
  );
}
