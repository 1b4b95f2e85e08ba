import { readdirSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { ModuleError } from '@shardyard/bot';

export interface BotFolder {
  /** The bot folder and all the folders inside it. */
  readonly folders: readonly string[];
  /** A text that changes whenever a source file is saved, added or removed. */
  readonly fingerprint: string;
  /** The files that may be modules, by their path without the extension. */
  readonly candidates: ReadonlyMap<string, string>;
}

const SOURCE_FILE = /\.[cm]?[jt]s$/;
/** Matches files and folders whose names start with `_`, type declarations and tests. */
const NOT_A_MODULE = /(^|\/)_|\.(d|test|spec)\.[cm]?[jt]s$/;
const MAX_FOLDER_ENTRIES = 20_000;

/** Lists the source files in BOT_DIR, without importing them. Throws a ModuleError if the folder cannot be used. */
export function readBotFolder(root: string): BotFolder {
  try {
    return listFiles(root);
  } catch (error) {
    if (error instanceof ModuleError) throw error;
    throw new ModuleError(
      `Cannot read BOT_DIR: ${(error as Error).message}. Let this user read everything in ${root}, and check its links.`,
      { cause: error },
    );
  }
}

function listFiles(root: string): BotFolder {
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ModuleError(`There is no folder at ${root}. Set BOT_DIR to your modules, or run \`shardyard init\`.`);
  }
  const folders = [root];
  const fileVersions: string[] = [];
  const candidates = new Map<string, string>();
  let entryCount = 0;
  // The loop appends subfolders to `folders`, and so visits them too.
  for (const folder of folders) {
    for (const entry of readdirSync(folder).sort()) {
      if (entry.startsWith('.') || entry === 'node_modules') continue;
      entryCount++;
      if (entryCount > MAX_FOLDER_ENTRIES)
        throw new ModuleError(`${root} holds over 20,000 files. Is BOT_DIR the right folder?`);
      const path = join(folder, entry);
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isDirectory()) folders.push(path);
      if (!stats?.isFile() || !SOURCE_FILE.test(entry)) continue;
      fileVersions.push(`${path} ${stats.mtimeMs} ${stats.size}`);
      const file = relative(root, path).replaceAll(sep, '/');
      if (NOT_A_MODULE.test(file)) continue;
      const name = file.replace(SOURCE_FILE, '');
      if (candidates.has(name)) throw new ModuleError(`Two files in ${folder} are named ${name}. Remove one of them.`);
      candidates.set(name, path);
    }
  }
  return { folders, fingerprint: fileVersions.join('\n'), candidates };
}
