import { type Broker, readBacklog } from '@shardyard/broker';
import { readPlan } from '@shardyard/clients/gateway';
import {
  type GatewayReport,
  type InstanceRow,
  type Reports,
  type RestSummary,
  SERVICE_NAMES,
  type ShardRow,
  type ShardSet,
  type Status,
  type SystemState,
} from '@shardyard/protocol';
import { problemsIn, warningsIn } from './problems.ts';

const ANSWER_LIMIT_MS = 3_000;

async function readInstances(broker: Broker): Promise<InstanceRow[]> {
  const rank = (service: string): number => (SERVICE_NAMES as readonly string[]).indexOf(service);
  const instances = await broker.instances();
  instances.sort((a, b) => rank(a.service) - rank(b.service) || a.id.localeCompare(b.id));
  const outcomes = await broker.calls.callEach(instances, 'status', undefined, ANSWER_LIMIT_MS);
  return outcomes.map((outcome) => {
    const { id, service } = outcome.instance;
    return { id, service, ...(outcome.ok ? outcome.value : { error: outcome.error.failure }) };
  });
}

function reportsNamed<Name extends keyof Reports>(
  instances: readonly InstanceRow[],
  name: Name,
): (Reports[Name] & { instance: string })[] {
  return instances.flatMap(({ id, reports }) => {
    const report: Reports[Name] | undefined = reports?.[name];
    return report ? [{ ...report, instance: id }] : [];
  });
}

/** The budget that the first identify queue knows, if any knows it yet. */
function identifyBudgetOf(instances: readonly InstanceRow[]): SystemState['identifyBudget'] {
  for (const { remaining, total, resetAfterMs } of reportsNamed(instances, 'identify')) {
    if (remaining !== undefined && total !== undefined && resetAfterMs !== undefined)
      return { remaining, total, resetAfterMs };
  }
  return undefined;
}

function shardsOf(live: ShardSet | undefined, gateways: readonly (GatewayReport & { instance: string })[]): ShardRow[] {
  const rows = Array.from({ length: live?.count ?? 0 }, (_, id): ShardRow => ({ id, stage: 'unheld' }));
  for (const { shards, instance } of gateways) {
    for (const shard of shards) if (shard.generation === live?.generation) rows[shard.id] = { ...shard, instance };
  }
  return rows;
}

function summarize(replicas: readonly RestSummary[]): RestSummary | undefined {
  // Each replica reports the total of all, so the highest is the freshest.
  const invalid = replicas.map((replica) => replica.invalid).sort((a, b) => b.used - a.used)[0];
  return (
    invalid && {
      invalid,
      bannedForMs: Math.max(...replicas.map(({ bannedForMs }) => bannedForMs)),
      queued: replicas.reduce((sum, { queued }) => sum + queued, 0),
      deadTokens: [...new Set(replicas.flatMap(({ deadTokens }) => deadTokens))],
    }
  );
}

/** Asks Redis and every instance. It fails only if Redis does. */
export async function readStatus(broker: Broker): Promise<Status> {
  const at = Math.round(broker.clock.now());
  const [instances, plan, backlog, losses] = await Promise.all([
    readInstances(broker),
    readPlan(broker),
    readBacklog(broker),
    broker.losses.read(),
  ]);
  const gateways = reportsNamed(instances, 'gateway');
  const handlers = reportsNamed(instances, 'handler');
  const facts: SystemState = {
    at,
    instances,
    shards: shardsOf(plan?.live, gateways),
    reshard: gateways.find(({ reshard }) => reshard)?.reshard,
    backlog,
    identifyBudget: identifyBudgetOf(instances),
    rest: summarize(reportsNamed(instances, 'rest')),
    deadLetters: Object.fromEntries(handlers.map(({ group, deadLetters }) => [group, deadLetters])),
    losses,
  };
  const problems = problemsIn(facts);
  return { healthy: problems.length === 0, problems, warnings: warningsIn(facts), ...facts };
}
