import { type Broker, readPool } from '@shardyard/broker';
import { SHARD_POOL } from './plan.ts';
import { GatewayCall, type GatewayReport, type ShardReport } from './protocol.ts';

const ANSWER_LIMIT_MS = 2_000;

/** Asks every gateway for its shards. Those of one that does not answer are left out. */
export async function surveyShards(broker: Broker): Promise<ShardReport[]> {
  const { members } = await readPool(broker, SHARD_POOL);
  const outcomes = await broker.calls.callEach(members, GatewayCall.report, undefined, ANSWER_LIMIT_MS);
  return outcomes
    .flatMap((outcome) => (outcome.ok ? (outcome.value as GatewayReport).shards : []))
    .sort((a, b) => a.generation - b.generation || a.id - b.id);
}
