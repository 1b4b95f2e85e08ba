import { join } from 'node:path';
import { readBacklog } from '@shardyard/broker';
import { type Stack, type StackOptions, shardyard, startStack, type TestService, waitFor } from '@shardyard/harness';
import { partitionOf } from '@shardyard/protocol';

const ROOMY = { limit: 10_000, windowMs: 1000 };

/** A stack that runs the modules in `bots/<name>`, with rate limits that stay out of the way. */
export function startBot(name: string | undefined, options: StackOptions = {}): Promise<Stack> {
  return startStack({
    ...options,
    simulator: { guilds: 4, everyBucket: ROOMY, globalLimit: 10_000, ...options.simulator },
    env: {
      REST_GLOBAL_LIMIT: '10000',
      ...(name && { BOT_DIR: join(import.meta.dirname, 'bots', name) }),
      ...options.env,
    },
  });
}

/** What the modules have logged under this message. Logging is synchronous, so it survives `kill -9`. */
export function logged(from: Stack | TestService, message: string) {
  const output = typeof from.output === 'function' ? from.output() : from.output;
  return output
    .split('\n')
    .filter((line) => line.includes(`"msg":${JSON.stringify(message)}`) && line.endsWith('}'))
    .map((line) => JSON.parse(line));
}

export async function reportsOf({ broker }: Stack, group = 'handlers') {
  const handlers = (await broker.instances()).filter(({ service }) => service === 'handler');
  const outcomes = await broker.calls.callEach(handlers, 'status');
  const reports = outcomes.flatMap((one) => (one.ok && one.value.reports.handler) || []);
  return reports.filter((report) => report.group === group);
}

export const balanced = (stack: Stack, count: number) =>
  waitFor(`${count} handlers to share the partitions`, async () => {
    const shares = (await reportsOf(stack)).map(({ partitions }) => partitions.length);
    return shares.length === count && shares.every((share) => share === stack.broker.partitions / count);
  });

/** Resolves once the group has acknowledged everything in the broker. */
export const drained = (stack: Stack, group = 'handlers') =>
  waitFor('the backlog to empty', async () => {
    const groups = (await readBacklog(stack.broker)).groups.filter((one) => one.group === group);
    return groups.length > 0 && groups.every(({ lag, pending }) => lag + pending === 0);
  });

export async function lossesOf({ broker }: Stack, kind: string): Promise<number> {
  return (await broker.losses.read()).find((loss) => loss.kind === kind)?.count ?? 0;
}

export async function cli(stack: Stack, args: string, env = {}) {
  const command = shardyard(args.split(' '), { ...stack.env, ...env }).spawn();
  return { code: await command.exited, output: command.output };
}

export async function deadLetters(stack: Stack) {
  const entries = await stack.broker.redis.xrange(stack.broker.keys.named('dead-letters:handlers'), '-', '+');
  return entries.map(([id, fields]) => ({ id, ...JSON.parse(fields[1]), payload: fields[3] }));
}

/** Appends entries as another writer would, in one step. */
export async function append({ broker }: Stack, guildId: string, entries: [t: string, d: string][]): Promise<void> {
  const kind = entries[0][0] === 'INTERACTION_CREATE' ? 'interactions' : 'events';
  const partition = partitionOf(guildId, broker.partitions);
  const batch = broker.redis.multi();
  for (const [t, d] of entries)
    batch.xadd(broker.keys.stream(kind, partition), '*', 't', t, 'd', d, 'shard', 0, 's', 0);
  await batch.exec();
  await broker.redis.publish(broker.keys.appendedChannel(kind, partition), '');
}

/** What the bot has said in a channel. */
export function botSaid({ simulator }: Stack, channelId: string): string[] {
  const messages = simulator.world.messages.list(channelId);
  return messages.filter(({ author }) => author.id === simulator.applicationId).map(({ content }) => content);
}
