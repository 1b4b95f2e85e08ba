import { fileURLToPath } from 'node:url';

// The paths of files that ship in the npm package. The build puts all code into dist/, so the paths are relative to
// dist/ and not to this source file.
const resolveFromDist = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export const CLI_SCRIPT: string = resolveFromDist('./cli.js');
export const WATCHDOG_SCRIPT: string = resolveFromDist('./watchdog.js');
export const PAGE_FOLDER: string = resolveFromDist('./page');
export const EXAMPLE_BOT: string = resolveFromDist('../bot');
export const PACKAGE_ROOT: string = resolveFromDist('..');
