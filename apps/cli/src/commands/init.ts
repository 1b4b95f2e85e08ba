import { resolve } from 'node:path';
import { OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { type WrittenProject, writeProject } from '../init/write-project.ts';

const NEXT_STEPS = `  npm install
  npm test            tests bot/ against a simulated Discord
  npm start           runs it there, or on Discord once .env has DISCORD_TOKEN
  docker compose up   runs it on Discord, with Grafana`;

const FOLDER_DEPENDENCY_WARNING =
  'The project depends on the folder of this copy of Shardyard, which a Docker build cannot read. Before ' +
  '`docker compose up`, put a tarball of Shardyard in the project (`npm pack` makes one) and install that.';

/** Turns an error of the file system into a message for the operator. */
function writeProjectOrExplain(folder: string): WrittenProject {
  try {
    return writeProject(folder);
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (path === undefined) throw error;
    throw new OperatorError(`Cannot use ${path} (${code}). Name a folder that you may write to.`, { cause: error });
  }
}

function init(name: string): void {
  const folder = resolve(name);
  const { written, kept, dependsOnFolder } = writeProjectOrExplain(folder);
  const list = (paths: readonly string[]): string => paths.map((path) => `\n  ${path}`).join('');
  const paragraphs = [
    written.length > 0 ? `Wrote in ${folder}:${list(written.toSorted())}` : `Nothing is missing in ${folder}.`,
    kept.length > 0 && `Left as they were:${list(kept.toSorted())}`,
    `Next, in that folder:\n${NEXT_STEPS}`,
    dependsOnFolder && FOLDER_DEPENDENCY_WARNING,
  ];
  console.log(paragraphs.filter(Boolean).join('\n\n'));
}

/** Adds `shardyard init`, which writes a new bot project. */
export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a bot project: a module, a test, .env and a Compose set-up')
    .argument('[folder]', 'where to write the project; existing files are kept', '.')
    .action(init);
}
