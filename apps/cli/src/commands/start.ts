import type { Command } from 'commander';

/** Adds `shardyard start`. Its code is imported only when it runs, so that other commands start fast. */
export function addStartCommand(program: Command): void {
  program
    .command('start')
    .description('run all services, with a private Redis unless REDIS_URL is set; without a token, run the demo')
    .action(async () => (await import('../start/start.ts')).start());
}
