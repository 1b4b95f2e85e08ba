import { type Broker, readBacklog, STREAM_KINDS } from '@shardyard/broker';
import { BOTS_GROUP, OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { withBroker } from '../with-broker.ts';
import { withHandlers } from '../with-handlers.ts';

/**
 * Deletes a consumer group, because the broker would otherwise keep events for it until it overflows. `deleteData`
 * deletes what the group's service keeps for it, and throws if that service still runs.
 */
async function deleteGroup(broker: Broker, group: string, deleteData: () => Promise<void>): Promise<void> {
  const { redis, keys, partitions } = broker;
  const isKnown = (await readBacklog(broker)).groups.some((backlog) => backlog.group === group);
  if (!isKnown) throw new OperatorError(`There is no group "${group}". \`shardyard status\` lists them.`);
  await deleteData();
  for (const kind of STREAM_KINDS) {
    for (let partition = 0; partition < partitions; partition++) {
      const stream = keys.stream(kind, partition);
      if (await redis.exists(stream)) await redis.xgroup('DESTROY', stream, group);
    }
  }
}

function forgetHandlers(group: string): Promise<void> {
  return withHandlers({ group }, async ({ deleteGroupData }, { broker }) => {
    await deleteGroup(broker, group, () => deleteGroupData(broker, group));
    console.log(`Forgot group "${group}". \`shardyard commands sync --prune\` deletes the commands that it had.`);
  });
}

function forgetBots(): Promise<void> {
  return withBroker(async ({ broker }) => {
    const { deleteBotsData } = await import('@shardyard/gateway-proxy');
    await deleteGroup(broker, BOTS_GROUP, () => deleteBotsData(broker));
    console.log(`Forgot group "${BOTS_GROUP}". A bot that connects again gets only new events.`);
  });
}

/** Adds `shardyard groups forget`, which deletes what Redis keeps for a handler group or for the gateway proxy. */
export function addGroupsCommand(program: Command): void {
  program
    .command('groups')
    .description('work with consumer groups')
    .command('forget <name>')
    .description('stop keeping events, dead letters and commands for a group that will never run again')
    .action((group: string) => (group === BOTS_GROUP ? forgetBots() : forgetHandlers(group)));
}
