import { type Broker, readBacklog } from '@shardyard/broker';
import { SERVICE_NAMES } from '@shardyard/config';
import { type GatewayReport, readPlan, type ShardSet } from '@shardyard/gateway-client';
import type { InstanceStatus } from '@shardyard/service';
import { problemsIn, warningsIn } from './problems.ts';
import type { Facts, IdentifyBudget, InstanceRow, RestSummary, ShardRow, Status } from './status.ts';

const ANSWER_LIMIT_MS = 3_000;

async function readInstances(broker: Broker): Promise<InstanceRow[]> {
  const rank = (service: string): number => (SERVICE_NAMES as readonly string[]).indexOf(service);
  const instances = await broker.instances();
  instances.sort((a, b) => rank(a.service) - rank(b.service) || a.id.localeCompare(b.id));
  const outcomes = await broker.calls.callEach(instances, 'status', undefined, ANSWER_LIMIT_MS);
  return outcomes.map((outcome) => {
    const { id, service } = outcome.instance;
    return { id, service, ...(outcome.ok ? (outcome.value as InstanceStatus) : { error: outcome.error.failure }) };
  });
}

function reportsNamed<Report>(instances: readonly InstanceRow[], name: string): (Report & { instance: string })[] {
  return instances.flatMap(({ id, reports }) =>
    reports?.[name] ? { ...(reports[name] as Report), instance: id } : [],
  );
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
  const gateways = reportsNamed<GatewayReport>(instances, 'gateway');
  const [budget] = reportsNamed<IdentifyBudget>(instances, 'identify').filter(({ total }) => total !== undefined);
  const handlers = reportsNamed<{ group: string; deadLetters: number }>(instances, 'handler');
  const facts: Facts = {
    at,
    instances,
    shards: shardsOf(plan?.live, gateways),
    reshard: gateways.find(({ reshard }) => reshard)?.reshard,
    backlog,
    identifyBudget: budget && { remaining: budget.remaining, total: budget.total, resetAfterMs: budget.resetAfterMs },
    rest: summarize(reportsNamed<RestSummary>(instances, 'rest')),
    deadLetters: Object.fromEntries(handlers.map(({ group, deadLetters }) => [group, deadLetters])),
    losses,
  };
  const problems = problemsIn(facts);
  return { healthy: problems.length === 0, problems, warnings: warningsIn(facts), ...facts };
}
