import { fileURLToPath } from 'node:url';

// The build puts all code side by side in dist/, so these are relative to that folder.
const shipped = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export const CLI_SCRIPT: string = shipped('./cli.js');
export const WATCHDOG_SCRIPT: string = shipped('./watchdog.js');
export const PAGE_FOLDER: string = shipped('./page');
export const EXAMPLE_BOT: string = shipped('../bot');
export const PACKAGE_ROOT: string = shipped('..');
