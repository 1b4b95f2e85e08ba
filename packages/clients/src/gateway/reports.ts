import type { Broker } from '@shardyard/broker';
import { readPool } from '@shardyard/coordination';
import type { GatewayReport, ShardReport } from '@shardyard/protocol';
import { SHARD_POOL } from './plan.ts';

const REPORT_TIMEOUT_MS = 2_000;

/** Asks every gateway for its report. A gateway that does not answer is left out. */
export async function readGatewayReports(broker: Broker): Promise<GatewayReport[]> {
  const { members } = await readPool(broker, SHARD_POOL);
  const outcomes = await broker.calls.callEach(members, 'gateway.report', undefined, REPORT_TIMEOUT_MS);
  return outcomes.flatMap((outcome) => (outcome.ok ? [outcome.value] : []));
}

/** The reports of all shards, sorted by generation and then by id. */
export async function readShardReports(broker: Broker): Promise<ShardReport[]> {
  const reports = await readGatewayReports(broker);
  return reports.flatMap(({ shards }) => shards).sort((a, b) => a.generation - b.generation || a.id - b.id);
}
