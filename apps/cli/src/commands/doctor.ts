import type { Command } from 'commander';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check the token, intents, Redis and InfluxDB, and say how to fix what is wrong')
    .action(async () => (await import('../doctor/doctor.ts')).doctor());
}
