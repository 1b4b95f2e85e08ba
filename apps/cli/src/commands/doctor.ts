import type { Command } from 'commander';

/** Adds `shardyard doctor`. Its code is imported only when it runs, so that other commands start fast. */
export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check the token, intents, Redis and InfluxDB, and say how to fix what is wrong')
    .action(async () => (await import('../doctor/doctor.ts')).doctor());
}
