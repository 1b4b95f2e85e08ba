import type { Command } from 'commander';
import { type GroupOptions, groupOption, withHandlers } from '../with-handlers.ts';

interface SyncOptions extends GroupOptions {
  readonly dryRun?: boolean;
  readonly prune?: boolean;
}

const WRITES = ['create', 'update', 'delete'];

async function sync(options: SyncOptions): Promise<void> {
  await withHandlers(options, async ({ syncFolderCommands }, context) => {
    const results = await syncFolderCommands(context, { dryRun: options.dryRun, prune: options.prune });
    for (const { scope, changes, problem } of results) {
      console.log(`${scope}:`);
      for (const { action, label, detail } of changes) {
        const remark = { keep: `belongs to ${detail}`, stray: 'no module defines it; --prune deletes it' }[
          action as string
        ];
        const aside = remark ?? detail;
        console.log(`  ${action.padEnd(9)} ${label}${aside ? ` (${aside})` : ''}`);
      }
      if (problem) console.error(`  ${context.redact(problem)}`);
    }
    const count = results.flatMap(({ changes }) => changes).filter(({ action }) => WRITES.includes(action)).length;
    const changes = count === 1 ? '1 change' : `${count} changes`;
    if (results.some(({ problem }) => problem)) process.exitCode = 1;
    else if (count === 0) console.log('Discord is up to date.');
    else console.log(options.dryRun ? `${changes} to make. Nothing was written.` : `Made ${changes}.`);
  });
  // The modules ran in this process, and may have left timers or sockets behind.
  process.stdout.write('', () => process.exit());
}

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
