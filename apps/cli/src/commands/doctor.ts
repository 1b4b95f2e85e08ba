import type { Command } from 'commander';

/** Adds `shardyard doctor`. Its code is imported only when it runs, so that other commands start fast. */
export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check the token, intents, Redis and InfluxDB, and say how to fix what is wrong')
    .option('--live <channel id>', 'instead, prove the running system with one message in that channel')
    .action(async ({ live }: { live?: string }) => {
      if (live === undefined) await (await import('../doctor/doctor.ts')).doctor();
      else await (await import('../doctor/live/live-check.ts')).liveCheck(live);
    });
}
