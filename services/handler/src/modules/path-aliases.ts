// Resolves the path aliases of the user's tsconfig.json, such as `@/database`.

import { createJiti, type Jiti } from 'jiti';

/** Returns the URL of a file. Throws if there is none. */
export type Resolve = (specifier: string) => string;

/** Matches the errors of Node and jiti for an import that is not a relative or absolute path. */
const MISSING_PACKAGE = /^Cannot find (?:module|package) '([^./][^']*)'/;

function canResolve(resolve: Resolve, specifier: string): boolean {
  try {
    resolve(specifier);
    return true;
  } catch {
    return false;
  }
}

/**
 * Returns a function that gives the URL of the file behind an alias, or undefined for any other import. It reads
 * tsconfig.json only for an import that cannot be found without it. So a `paths` entry that only supplies a package's
 * types, or an `extends` that is not installed in production, does no harm.
 */
export function createAliasResolver(root: string): (specifier: string, resolve: Resolve) => string | undefined {
  let resolver: Jiti | undefined;
  return (specifier, resolve) => {
    if (canResolve(resolve, specifier)) return undefined;
    try {
      // jiti looks for tsconfig.json in this folder, and then above it.
      resolver ??= createJiti(root, { tsconfigPaths: root });
    } catch (cause) {
      const reason = `tsconfig.json cannot be read either (${(cause as Error).message})`;
      throw new Error(`Cannot find module '${specifier}', and ${reason}`, { cause });
    }
    const url = resolver.esmResolve(specifier, { try: true });
    return url?.startsWith('file:') ? url : undefined;
  };
}

/** Says what to do about an import that was not found. Any other error is returned unchanged. */
export function addImportHint(error: unknown, root: string): unknown {
  if (!(error instanceof Error) || !MISSING_PACKAGE.test(error.message)) return error;
  const [firstLine] = error.message.split('\n', 1);
  return new Error(
    `${firstLine}. If it is a package, install it. If it is a path alias, use \`import\`, and list it under "paths" in a ` +
      `tsconfig.json in or above ${root}. A container needs that file too.`,
    { cause: error },
  );
}
