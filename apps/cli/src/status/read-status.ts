import { type Broker, readBacklog } from '@shardyard/broker';
import { readPlan } from '@shardyard/clients/gateway';
import { readGatewayInfoWaitMs } from '@shardyard/clients/gateway-info';
import { type Config, enabledServices } from '@shardyard/config';
import {
  type BotRow,
  type GatewayReport,
  type InstanceRow,
  type Reports,
  type RestSummary,
  SERVICE_NAMES,
  type ServiceName,
  type ShardRow,
  type ShardSet,
  type Status,
  type SystemState,
} from '@shardyard/protocol';
import { findWriteRefusals } from '@shardyard/redis';
import { findGatewayWarnings } from './gateway-warnings.ts';
import { findProblems, findWarnings } from './problems.ts';

const ANSWER_TIMEOUT_MS = 3_000;

/** Asks every instance for its status. The rows are sorted by service, and then by id. */
async function readInstances(broker: Broker): Promise<InstanceRow[]> {
  const rank = (service: string): number => (SERVICE_NAMES as readonly string[]).indexOf(service);
  const instances = await broker.instances();
  instances.sort((a, b) => rank(a.service) - rank(b.service) || a.id.localeCompare(b.id));
  const outcomes = await broker.calls.callEach(instances, 'status', undefined, ANSWER_TIMEOUT_MS);
  return outcomes.map((outcome) => {
    const { id, service } = outcome.instance;
    return { id, service, ...(outcome.ok ? outcome.value : { error: outcome.error.failure }) };
  });
}

/** Collects one kind of report from all instances, each with the id of its instance. */
function reportsNamed<Name extends keyof Reports>(
  instances: readonly InstanceRow[],
  name: Name,
): (Reports[Name] & { instance: string })[] {
  return instances.flatMap(({ id, reports }) => {
    const report: Reports[Name] | undefined = reports?.[name];
    return report ? [{ ...report, instance: id }] : [];
  });
}

/** The instances' settings count, because a command may have been given only REDIS_URL. Its own are the fallback. */
function enabledServicesOf(instances: readonly InstanceRow[], config: Config): ServiceName[] {
  const reported = instances.flatMap((instance) => instance.enabledServices ?? []);
  return reported.length > 0 ? SERVICE_NAMES.filter((name) => reported.includes(name)) : enabledServices(config);
}

function botsOf(instances: readonly InstanceRow[]): BotRow[] {
  return reportsNamed(instances, 'gatewayProxy')
    .flatMap(({ bots, instance }) => bots.map((bot) => ({ ...bot, instance })))
    .sort((a, b) => a.shard - b.shard);
}

/** Returns the identify budget from the first identify queue that has learned it from Discord. */
function identifyBudgetOf(instances: readonly InstanceRow[]): SystemState['identifyBudget'] {
  for (const { remaining, total, resetAfterMs } of reportsNamed(instances, 'identify')) {
    if (remaining !== undefined && total !== undefined && resetAfterMs !== undefined)
      return { remaining, total, resetAfterMs };
  }
  return undefined;
}

/** Returns a row for every shard of the live generation. A shard that no gateway reports is `unheld`. */
function shardsOf(live: ShardSet | undefined, gateways: readonly (GatewayReport & { instance: string })[]): ShardRow[] {
  const rows = Array.from({ length: live?.count ?? 0 }, (_, id): ShardRow => ({ id, stage: 'unheld' }));
  for (const { shards, instance } of gateways) {
    for (const shard of shards) if (shard.generation === live?.generation) rows[shard.id] = { ...shard, instance };
  }
  return rows;
}

function summarizeRest(replicas: readonly RestSummary[]): RestSummary | undefined {
  // Each replica reports the invalid requests of all replicas together, so the highest count is the most recent.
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

/**
 * Reads the state of the system from Redis and from every instance, for `shardyard status` and the start page. It
 * throws only if Redis fails. An instance that does not answer is listed as a problem.
 */
export async function readStatus(broker: Broker, config: Config): Promise<Status> {
  const readAtMs = Math.round(broker.clock.now());
  const [instances, plan, backlog, losses, gatewayInfoWaitMs] = await Promise.all([
    readInstances(broker),
    readPlan(broker),
    readBacklog(broker),
    broker.losses.read(),
    readGatewayInfoWaitMs(broker),
  ]);
  const gateways = reportsNamed(instances, 'gateway');
  const handlers = reportsNamed(instances, 'handler');
  const state: SystemState = {
    at: readAtMs,
    enabledServices: enabledServicesOf(instances, config),
    instances,
    shards: shardsOf(plan?.live, gateways),
    reshard: gateways.find(({ reshard }) => reshard)?.reshard,
    bots: botsOf(instances),
    backlog,
    identifyBudget: identifyBudgetOf(instances),
    rest: summarizeRest(reportsNamed(instances, 'rest')),
    deadLetters: Object.fromEntries(handlers.map(({ group, deadLetters }) => [group, deadLetters])),
    losses,
    // This comes last, because it can make the client reconnect.
    writeRefusals: await findWriteRefusals(broker.redis),
  };
  const problems = findProblems(state);
  const warnings = [...findWarnings(state), ...findGatewayWarnings(state.shards, gatewayInfoWaitMs)];
  return { healthy: problems.length === 0, problems, warnings, ...state };
}
