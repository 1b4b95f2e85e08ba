import type { Broker } from '@shardyard/broker';
import { readPool } from '@shardyard/coordination';
import type { GatewayReport, ShardReport } from '@shardyard/protocol';
import { GatewayError } from './gateway-error.ts';
import { SHARD_POOL } from './plan.ts';
import type { Presence } from './presence.ts';

const REPORT_TIMEOUT_MS = 2_000;

/** Asks every gateway for its report. A gateway that does not answer is left out. */
export async function readGatewayReports(broker: Broker): Promise<GatewayReport[]> {
  const { members } = await readPool(broker, SHARD_POOL);
  const outcomes = await broker.calls.callEach(members, 'gateway.report', undefined, REPORT_TIMEOUT_MS);
  return outcomes.flatMap((outcome) => (outcome.ok ? [outcome.value] : []));
}

/** Asks for the presence that BOT_STATUS and BOT_ACTIVITY give. Only the gateways are sure to have those settings. */
export async function readConfiguredPresence(broker: Broker): Promise<Presence> {
  for (const { id } of (await readPool(broker, SHARD_POOL)).members) {
    const presence = await broker.calls
      .call(id, 'gateway.configured-presence', undefined, REPORT_TIMEOUT_MS)
      .catch(() => {});
    if (presence) return presence as Presence;
  }
  throw new GatewayError('No gateway answers, so the presence is not known. Check that one runs, and is up to date.');
}

/** The reports of all shards, sorted by generation and then by id. */
export async function readShardReports(broker: Broker): Promise<ShardReport[]> {
  const reports = await readGatewayReports(broker);
  return reports.flatMap(({ shards }) => shards).sort((a, b) => a.generation - b.generation || a.id - b.id);
}
