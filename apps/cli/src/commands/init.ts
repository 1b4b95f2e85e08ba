import { resolve } from 'node:path';
import { OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { type WrittenProject, writeProject } from '../init/write-project.ts';

const NEXT_STEPS = `  npm install
  npm test            tests bot/ against a simulated Discord
  npm start           runs it there, or on Discord once .env has DISCORD_TOKEN
  docker compose up   runs it on Discord, with Grafana`;

const LINK_NOTE =
  'The project links to this copy of Shardyard, which an image cannot reach. Before `docker compose up`, put ' +
  'a tarball of it in the project (`npm pack` makes one) and install that.';

function tryWriting(folder: string): WrittenProject {
  try {
    return writeProject(folder);
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (path === undefined) throw error;
    throw new OperatorError(`Cannot use ${path} (${code}). Name a folder that you may write to.`);
  }
}

function init(name: string): void {
  const folder = resolve(name);
  const { written, kept, linksToCheckout } = tryWriting(folder);
  const list = (paths: readonly string[]): string => paths.map((path) => `\n  ${path}`).join('');
  const paragraphs = [
    written.length > 0 ? `Wrote in ${folder}:${list(written.toSorted())}` : `Nothing is missing in ${folder}.`,
    kept.length > 0 && `Left as they were:${list(kept.toSorted())}`,
    `Next, in that folder:\n${NEXT_STEPS}`,
    linksToCheckout && LINK_NOTE,
  ];
  console.log(paragraphs.filter(Boolean).join('\n\n'));
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a bot project: a module, a test, .env and a Compose set-up')
    .argument('[folder]', 'where to write it; files that are there are kept', '.')
    .action(init);
}
