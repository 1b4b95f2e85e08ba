import type { Broker } from '@shardyard/broker';
import { OperatorError } from '@shardyard/protocol';
import type { StoredHold } from '@shardyard/rest';
import type { Command } from 'commander';
import { replaceControlCharacters } from '../replace-control-characters.ts';
import { formatDuration } from '../status/format.ts';
import { withBroker } from '../with-broker.ts';

const STATUS_TIMEOUT_MS = 2_000;

function formatHold({ id, kind, covers, reason, remainingMs }: StoredHold): string {
  return replaceControlCharacters(`${id}  ${kind}  ${formatDuration(remainingMs)} left  ${covers}\n    ${reason}`);
}

/** A replica of version 0.1.0 is known by its report, which has no `blockedRoutes`. */
async function hasReplicaThatKeepsHolds(broker: Broker): Promise<boolean> {
  const replicas = (await broker.instances()).filter(({ service }) => service === 'rest');
  const outcomes = await broker.calls.callEach(replicas, 'status', undefined, STATUS_TIMEOUT_MS);
  return outcomes.some((outcome) => {
    const report = outcome.ok ? outcome.value.reports.rest : undefined;
    return report !== undefined && report.blockedRoutes === undefined;
  });
}

function list({ json }: { readonly json?: boolean }): Promise<void> {
  return withBroker(async ({ broker }) => {
    const { listHolds } = await import('@shardyard/rest');
    const holds = await listHolds(broker);
    const withoutFactNames = holds.map(({ factName, ...hold }) => hold);
    if (json) console.log(JSON.stringify(withoutFactNames, null, 2));
    else console.log(holds.map(formatHold).join('\n') || 'The REST proxy holds no requests.');
  });
}

function lift(ids: string[], { all = false }: { readonly all?: boolean }): Promise<void> {
  const hasIds = ids.length > 0;
  if (hasIds === all) throw new OperatorError('Give the ids of holds, or --all. `shardyard holds` lists them.');
  return withBroker(async ({ broker }) => {
    const { liftHolds, listHolds } = await import('@shardyard/rest');
    const stored = await listHolds(broker);
    const unknown = ids.find((id) => !stored.some((hold) => hold.id === id));
    if (unknown !== undefined) {
      throw new OperatorError(`There is no hold ${unknown}. It may have ended. \`shardyard holds\` lists them.`);
    }
    const holds = stored.filter(({ id }) => all || ids.includes(id));
    await liftHolds(broker, holds);
    const lines = holds.map(({ id, covers }) => replaceControlCharacters(`${id} lifted: ${covers}`));
    console.log(lines.join('\n') || 'There is nothing to lift.');
    if (holds.length > 0 && (await hasReplicaThatKeepsHolds(broker))) {
      console.error('A replica of rest runs version 0.1.0, and may keep these holds until you restart it.');
    }
  });
}

/** Adds `shardyard holds`, with the subcommands `list` and `lift`. */
export function addHoldsCommand(program: Command): void {
  const parent = program.command('holds').description('see and lift what the REST proxy holds back after a refusal');
  parent
    .command('list', { isDefault: true })
    .description('list the holds, widest first')
    .option('--json', 'print them as JSON')
    .action(list);
  parent
    .command('lift [ids...]')
    .description('let the requests go to Discord again; a hold returns if Discord still refuses them')
    .option('--all', 'lift every hold')
    .action(lift);
}
