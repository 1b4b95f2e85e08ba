import { GatewayClient, GatewayError } from '@shardyard/clients/gateway';
import { OperatorError } from '@shardyard/protocol';
import { Argument, type Command } from 'commander';
import { withBroker } from '../with-broker.ts';

const OPTIONS = { timeoutMs: 15_000 };
const SHARD_ID = /^\d{1,6}$/;

/** For each action, the end of the sentence "Shard 0 …" that is printed when it succeeds. */
const OUTCOMES = {
  reconnect: 'reconnects now, and resumes its session',
  identify: 'starts a new session as soon as the identify queue allows',
  stop: 'is offline until `shardyard shard start`, also after a restart. It misses the events of that time',
  start: 'is started. If it was stopped, it connects as soon as the identify queue allows',
} as const;

type Action = keyof typeof OUTCOMES;

/** Checks the id, and returns what to ask of the gateways. */
function toRequest(action: Action, id: string): (gateway: GatewayClient) => Promise<void> {
  const takesAll = action === 'stop' || action === 'start';
  if (takesAll && id === 'all') return (gateway) => gateway[action]('all', OPTIONS);
  if (SHARD_ID.test(id)) return (gateway) => gateway[action](Number(id), OPTIONS);
  const expected = takesAll ? 'a whole number or `all`' : 'a whole number';
  throw new OperatorError(`The id must be ${expected}, as in \`shardyard shard ${action} 0\`.`);
}

/** Adds `shardyard shard` and its actions. */
export function addShardCommand(program: Command): void {
  program
    .command('shard')
    .description('make a shard reconnect (loses nothing), identify (loads its guilds again), stop or start')
    .addArgument(new Argument('<action>').choices(Object.keys(OUTCOMES)))
    .argument('<id>', "the shard's id, or `all` for stop and start")
    .action((action: Action, id: string) => {
      const request = toRequest(action, id);
      return withBroker(async ({ broker }) => {
        await request(new GatewayClient(broker)).catch((error) => {
          throw error instanceof GatewayError ? new OperatorError(error.message, { cause: error }) : error;
        });
        console.log(`${id === 'all' ? 'Every shard' : `Shard ${id}`} ${OUTCOMES[action]}.`);
      });
    });
}
