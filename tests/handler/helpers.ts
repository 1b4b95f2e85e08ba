import { join } from 'node:path';
import { readBacklog } from '@shardyard/broker';
import { type Stack, type StackOptions, shardyard, startStack, type TestService, waitFor } from '@shardyard/harness';
import { partitionOf } from '@shardyard/protocol';

const HIGH_RATE_LIMIT = { limit: 10_000, windowMs: 1000 };

/** Starts a stack that runs the modules in `bots/<name>`, with rate limits so high that no test reaches them. */
export function startBot(name: string | undefined, options: StackOptions = {}): Promise<Stack> {
  return startStack({
    ...options,
    simulator: { guilds: 4, everyBucket: HIGH_RATE_LIMIT, globalLimit: 10_000, ...options.simulator },
    env: {
      REST_GLOBAL_LIMIT: '10000',
      ...(name && { BOT_DIR: join(import.meta.dirname, 'bots', name) }),
      ...options.env,
    },
  });
}

/** The parsed log lines with this message. Logging is synchronous, so no line is lost at `kill -9`. */
export function logLines(from: Stack | TestService, message: string) {
  const output = typeof from.output === 'function' ? from.output() : from.output;
  return output
    .split('\n')
    .filter((line) => line.includes(`"msg":${JSON.stringify(message)}`) && line.endsWith('}'))
    .map((line) => JSON.parse(line));
}

export async function handlerReports({ broker }: Stack, group = 'handlers') {
  const handlers = (await broker.instances()).filter(({ service }) => service === 'handler');
  const outcomes = await broker.calls.callEach(handlers, 'status');
  const reports = outcomes.flatMap((one) => (one.ok && one.value.reports.handler) || []);
  return reports.filter((report) => report.group === group);
}

export const waitUntilBalanced = (stack: Stack, count: number) =>
  waitFor(`${count} handlers to share the partitions`, async () => {
    const shares = (await handlerReports(stack)).map(({ partitions }) => partitions.length);
    return shares.length === count && shares.every((share) => share === stack.broker.partitions / count);
  });

/** Resolves once the group has acknowledged everything in the broker. */
export const waitForEmptyBacklog = (stack: Stack, group = 'handlers') =>
  waitFor('the backlog to empty', async () => {
    const groups = (await readBacklog(stack.broker)).groups.filter((one) => one.group === group);
    return groups.length > 0 && groups.every(({ lag, pending }) => lag + pending === 0);
  });

export async function lossCount({ broker }: Stack, kind: string): Promise<number> {
  return (await broker.losses.read()).find((loss) => loss.kind === kind)?.count ?? 0;
}

export async function runCli(stack: Stack, args: string, env = {}) {
  const command = shardyard(args.split(' '), { ...stack.env, ...env }).spawn();
  return { code: await command.exited, output: command.output };
}

export async function readDeadLetters(stack: Stack) {
  const entries = await stack.broker.redis.xrange(stack.broker.keys.named('dead-letters:handlers'), '-', '+');
  return entries.map(([id, fields]) => ({ id, ...JSON.parse(fields[1]), payload: fields[3] }));
}

/** Appends entries directly to the broker in one transaction, bypassing the gateway. */
export async function append({ broker }: Stack, guildId: string, entries: [t: string, d: string][]): Promise<void> {
  const kind = entries[0][0] === 'INTERACTION_CREATE' ? 'interactions' : 'events';
  const partition = partitionOf(guildId, broker.partitions);
  const batch = broker.redis.multi();
  for (const [t, d] of entries)
    batch.xadd(broker.keys.stream(kind, partition), '*', 't', t, 'd', d, 'shard', 0, 's', 0);
  await batch.exec();
  await broker.redis.publish(broker.keys.appendedChannel(kind, partition), '');
}

/** The text of each message that the bot has posted in a channel. */
export function botMessagesIn({ simulator }: Stack, channelId: string): string[] {
  const messages = simulator.world.messages.list(channelId);
  return messages.filter(({ author }) => author.id === simulator.applicationId).map(({ content }) => content);
}
