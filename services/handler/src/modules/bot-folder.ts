import { readdirSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { ModuleError } from '@shardyard/bot';

export interface BotFolder {
  /** Every folder and source file in it, with what changes when one is saved. */
  readonly folders: readonly string[];
  readonly fingerprint: string;
  /** The files that may be modules, by their path without the extension. */
  readonly candidates: ReadonlyMap<string, string>;
}

const SOURCE = /\.[cm]?[jt]s$/;
const NOT_A_MODULE = /(^|\/)_|\.(d|test|spec)\.[cm]?[jt]s$/;
const MOST_ENTRIES = 20_000;

export function readBotFolder(root: string): BotFolder {
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ModuleError(`There is no folder at ${root}. Set BOT_DIR to your modules, or run \`shardyard init\`.`);
  }
  const folders = [root];
  const stamps: string[] = [];
  const candidates = new Map<string, string>();
  let seen = 0;
  for (const folder of folders) {
    for (const entry of readdirSync(folder).sort()) {
      if (entry.startsWith('.') || entry === 'node_modules') continue;
      if (++seen > MOST_ENTRIES) throw new ModuleError(`${root} holds over 20,000 files. Is BOT_DIR the right folder?`);
      const path = join(folder, entry);
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isDirectory()) folders.push(path);
      if (!stats?.isFile() || !SOURCE.test(entry)) continue;
      stamps.push(`${path} ${stats.mtimeMs} ${stats.size}`);
      const file = relative(root, path).replaceAll(sep, '/');
      if (NOT_A_MODULE.test(file)) continue;
      const name = file.replace(SOURCE, '');
      if (candidates.has(name)) throw new ModuleError(`Two files in ${folder} are named ${name}. Remove one of them.`);
      candidates.set(name, path);
    }
  }
  return { folders, fingerprint: stamps.join('\n'), candidates };
}
