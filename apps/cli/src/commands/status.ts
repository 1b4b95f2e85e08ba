import { OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { readStatus } from '../status/read-status.ts';
import { statusText } from '../status/status-text.ts';
import { withBroker } from '../with-broker.ts';

interface StatusOptions {
  readonly json?: boolean;
  readonly clearLosses?: boolean;
}

const asJson = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

async function showStatus({ json, clearLosses }: StatusOptions): Promise<void> {
  try {
    const status = await withBroker(async ({ broker, config }) => {
      if (clearLosses) {
        const cleared = await broker.losses.clear();
        for (const { kind, count } of cleared) console.error(`Cleared ${count} of ${kind}.`);
      }
      return readStatus(broker, config);
    });
    process.stdout.write(json ? asJson(status) : statusText(status));
    process.exitCode = status.healthy ? 0 : 1;
  } catch (error) {
    // A monitoring program that asked for JSON must get JSON even when nothing is running.
    if (json && error instanceof OperatorError)
      process.stdout.write(asJson({ healthy: false, problems: [error.message] }));
    throw error;
  }
}

/** Adds `shardyard status`, which prints the state of the running system as tables or as JSON. */
export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('show instances, shards, lag, budgets and losses; exit with 1 when unhealthy')
    .option('--json', 'print everything as JSON')
    .option('--clear-losses', 'set the counts of losses back to zero first')
    .action(showStatus);
}
