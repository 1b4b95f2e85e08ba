import { type Broker, readPool } from '@shardyard/broker';
import { SHARD_POOL } from './plan.ts';
import { GatewayCall, type GatewayReport, type ShardReport } from './protocol.ts';

const ANSWER_LIMIT_MS = 2_000;

/** Asks every gateway for its report. One that does not answer is left out. */
export async function surveyGateways(broker: Broker): Promise<GatewayReport[]> {
  const { members } = await readPool(broker, SHARD_POOL);
  const outcomes = await broker.calls.callEach(members, GatewayCall.report, undefined, ANSWER_LIMIT_MS);
  return outcomes.flatMap((outcome) => (outcome.ok ? [outcome.value as GatewayReport] : []));
}

export async function surveyShards(broker: Broker): Promise<ShardReport[]> {
  const reports = await surveyGateways(broker);
  return reports.flatMap(({ shards }) => shards).sort((a, b) => a.generation - b.generation || a.id - b.id);
}
