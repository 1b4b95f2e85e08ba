import type { Command } from 'commander';
import { withHandlers } from '../with-handlers.ts';

function forget(group: string): Promise<void> {
  return withHandlers({ group }, async ({ deleteGroup }, { broker }) => {
    await deleteGroup(broker, group);
    console.log(`Forgot group "${group}". \`shardyard commands sync --prune\` deletes the commands that it had.`);
  });
}

/** Adds `shardyard groups forget`, which deletes what Redis keeps for a handler group. */
export function addGroupsCommand(program: Command): void {
  program
    .command('groups')
    .description('work with handler groups')
    .command('forget <name>')
    .description('stop keeping events, dead letters and commands for a group that will never run again')
    .action(forget);
}
