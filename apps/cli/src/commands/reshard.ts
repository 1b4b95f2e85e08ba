import { pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import {
  type Reshard,
  readGatewayReports,
  readPlan,
  readShardReports,
  SHARD_POOL,
  whyReleasesCannotReshard,
} from '@shardyard/clients/gateway';
import { CallError, readPool } from '@shardyard/coordination';
import { OperatorError, type ShardSet } from '@shardyard/protocol';
import type { Command } from 'commander';
import { withBroker } from '../with-broker.ts';

const BEGIN_TIMEOUT_MS = 30_000;
const POLL_MS = 250;
const POSITIVE_WHOLE_NUMBER = /^[1-9]\d{0,5}$/;

/** Asks one gateway after another to begin the reshard, until one answers. Returns the new set of shards. */
async function beginReshard(broker: Broker, count: number): Promise<ShardSet> {
  // The gateways check this too, but one of an earlier release does not.
  const problem = whyReleasesCannotReshard(await readGatewayReports(broker));
  if (problem) throw new OperatorError(problem);
  for (const { id } of (await readPool(broker, SHARD_POOL)).members) {
    try {
      return await broker.calls.call(id, 'gateway.reshard', count, BEGIN_TIMEOUT_MS);
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      const canAskNextGateway = error.failure === 'unreachable' || error.failure === 'unknown-name';
      if (!canAskNextGateway) throw new OperatorError(error.message, { cause: error });
    }
  }
  throw new OperatorError('No gateway is running. Start one, or set SHARD_COUNT for its next start.');
}

async function describeProgress(broker: Broker, { stage, to }: Reshard): Promise<string> {
  if (stage === 'preparing') return 'Checking the old shards.';
  if (stage === 'switching') return 'Switching to the new shards.';
  const shards = (await readShardReports(broker)).filter(({ generation }) => generation === to.generation);
  const loaded = shards.filter((shard) => shard.stage === 'ready' && shard.guildsLoading === 0);
  const progress = `${loaded.length} of ${to.count} new shards are ready.`;
  return loaded.length < to.count ? progress : `${progress} Comparing their events with those of the old shards.`;
}

function printOutcome(to: ShardSet, gaps: readonly string[]): void {
  if (gaps.length === 0) {
    console.log(`Done. The shard count is now ${to.count}.`);
    return;
  }
  console.error(`The shard count is now ${to.count}, but events may have been lost or repeated. ${gaps.join(' ')}`);
  process.exitCode = 1;
}

/**
 * Polls the plan, which is the record in Redis of the live shards and of any reshard in progress. The gateways do the
 * reshard without this command's help, so a failed read is ignored until the next poll.
 */
async function printProgressUntilDone(broker: Broker, to: ShardSet): Promise<void> {
  for (let lastPrinted = ''; ; await pause(broker.clock, POLL_MS)) {
    const plan = await readPlan(broker).catch(() => undefined);
    // A generation is the version of the plan that began it. A lower version means that the plan is out of date.
    if (!plan || plan.version < to.generation) continue;
    if (plan.live.generation === to.generation) {
      printOutcome(to, plan.lastReshard?.gaps ?? []);
      return;
    }
    if (plan.reshard?.to.generation !== to.generation) {
      throw new OperatorError(
        `The reshard was rolled back, and the old shards keep running. ${plan.lastReshard?.failure ?? ''}`,
      );
    }
    const progress = await describeProgress(broker, plan.reshard).catch(() => lastPrinted);
    if (progress !== lastPrinted) console.log(progress);
    lastPrinted = progress;
  }
}

/** Adds `shardyard reshard`, which begins a reshard and prints its progress. */
export function addReshardCommand(program: Command): void {
  program
    .command('reshard')
    .description('change the shard count while the bot runs')
    .argument('<count>', 'the new number of shards')
    .action((text: string) => {
      if (!POSITIVE_WHOLE_NUMBER.test(text))
        throw new OperatorError('The count must be a whole number, as in `shardyard reshard 32`.');
      return withBroker(async ({ broker }) => {
        const to = await beginReshard(broker, Number(text));
        console.log(`Resharding to ${to.count}. The gateways finish it even if you stop this command.`);
        await printProgressUntilDone(broker, to);
      });
    });
}
