import type { Command } from 'commander';
import { type GroupOptions, groupOption, withHandlers } from '../with-handlers.ts';

interface SyncOptions extends GroupOptions {
  readonly dryRun?: boolean;
  readonly prune?: boolean;
}

const WRITE_ACTIONS = ['create', 'update', 'delete'];

/** The text that is printed in brackets after a change, if there is any. */
function explainChange(action: string, detail: string | undefined): string | undefined {
  if (action === 'keep') return `belongs to ${detail}`;
  if (action === 'stray') return 'no module defines it; --prune deletes it';
  return detail;
}

async function sync(options: SyncOptions): Promise<void> {
  await withHandlers(options, async ({ syncFolderCommands }, deps) => {
    const results = await syncFolderCommands(deps, { dryRun: options.dryRun, prune: options.prune });
    for (const { scope, changes, problem } of results) {
      console.log(`${scope}:`);
      for (const { action, label, detail } of changes) {
        const explanation = explainChange(action, detail);
        console.log(`  ${action.padEnd(9)} ${label}${explanation ? ` (${explanation})` : ''}`);
      }
      if (problem) console.error(`  ${deps.redact(problem)}`);
    }
    const count = results
      .flatMap(({ changes }) => changes)
      .filter(({ action }) => WRITE_ACTIONS.includes(action)).length;
    const changes = count === 1 ? '1 change' : `${count} changes`;
    if (results.some(({ problem }) => problem)) process.exitCode = 1;
    else if (count === 0) console.log('Discord is up to date.');
    else console.log(options.dryRun ? `${changes} to make. Nothing was written.` : `Made ${changes}.`);
  });
  // The bot's modules ran in this process. Their timers or sockets could keep the process alive, so it must exit
  // explicitly. The callback of an empty write runs when all earlier output has been written.
  process.stdout.write('', () => process.exit());
}

/** Adds `shardyard commands sync`, which registers the bot's application commands with Discord. */
export function addCommandsCommand(program: Command): void {
  program
    .command('commands')
    .description("work with the bot's application commands")
    .command('sync')
    .description('compare the commands in BOT_DIR with what Discord has, and write the difference')
    .option('--dry-run', 'show the difference and write nothing')
    .option('--prune', 'also delete commands that no handler group has registered')
    .addOption(groupOption())
    .action(sync);
}
