import { GatewayClient, GatewayError } from '@shardyard/clients/gateway';
import { OperatorError } from '@shardyard/protocol';
import { Argument, type Command } from 'commander';
import { withBroker } from '../with-broker.ts';

const TIMEOUT_MS = 15_000;
const SHARD_ID = /^\d{1,6}$/;

/** For each action, the end of the sentence "Shard 0 …" that is printed when it succeeds. */
const OUTCOMES = {
  reconnect: 'reconnects now, and resumes its session',
  identify: 'starts a new session as soon as the identify queue allows',
} as const;

/** Adds `shardyard shard reconnect` and `shardyard shard identify`. */
export function addShardCommand(program: Command): void {
  program
    .command('shard')
    .description('make a shard reconnect, which loses nothing, or identify, which loads its guilds again')
    .addArgument(new Argument('<action>').choices(Object.keys(OUTCOMES)))
    .argument('<id>', "the shard's id")
    .action((action: keyof typeof OUTCOMES, id: string) => {
      if (!SHARD_ID.test(id))
        throw new OperatorError(`The id must be a whole number, as in \`shardyard shard ${action} 0\`.`);
      return withBroker(async ({ broker }) => {
        await new GatewayClient(broker)[action](Number(id), { timeoutMs: TIMEOUT_MS }).catch((error) => {
          throw error instanceof GatewayError ? new OperatorError(error.message, { cause: error }) : error;
        });
        console.log(`Shard ${id} ${OUTCOMES[action]}.`);
      });
    });
}
