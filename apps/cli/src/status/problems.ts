import { CACHE_GROUP } from '@shardyard/broker';
import { BOTS_GROUP, type GroupBacklog, type SystemState } from '@shardyard/protocol';
import { formatDuration, formatNumber, formatRanges } from './format.ts';
import { groupBy } from './group-by.ts';

/** If an event has waited unread for longer than this, its consumers are stuck or there are too few of them. */
const MAX_WAIT_MS = 30_000;
/** An older loss is still listed, but it does not make the system unhealthy. */
const RECENT_LOSS_MS = 3_600_000;
/** The system is unhealthy when less than this part of the day's identifies is left. */
const MIN_IDENTIFY_RATIO = 0.1;
const FINAL_FULL_STOP = /\.$/;

/** A full Redis still renews leases. With any other refusal they expire, and running instances are no longer listed. */
const canRenewLeases = ({ writeRefusals = [] }: SystemState): boolean =>
  writeRefusals.every(({ code }) => code === 'OOM');

function redisProblems(state: SystemState): string[] {
  const { writeRefusals = [] } = state;
  const problems = writeRefusals.map(({ text }) => text);
  if (canRenewLeases(state)) return problems;
  return [...problems, 'Until then no lease can be renewed, so instances and shards that still run may not be listed.'];
}

function instanceProblems(state: SystemState): string[] {
  const { instances, enabledServices } = state;
  const absent = enabledServices.filter((name) => !instances.some(({ service }) => service === name));
  return [
    ...(canRenewLeases(state) ? absent.map((name) => `No ${name} is running.`) : []),
    ...instances.flatMap(({ id, error, waitingFor = [] }) => {
      if (error) return `${id} does not answer (${error}).`;
      return waitingFor.length > 0
        ? `${id} is waiting for ${waitingFor.join(' and ').replace(FINAL_FULL_STOP, '')}.`
        : [];
    }),
  ];
}

/** The problems that services name in their own reports. A problem that several instances name is listed once. */
function reportedProblems({ instances }: SystemState): string[] {
  const problems = instances.flatMap(({ service, reports = {} }) =>
    Object.values(reports).flatMap((report) =>
      report && 'problems' in report ? report.problems.map((problem) => `${service}: ${problem}`) : [],
    ),
  );
  return [...new Set(problems)];
}

function shardProblems({ shards }: SystemState): string[] {
  const notReady = shards.filter(({ stage }) => stage !== 'ready' && stage !== 'stopped');
  const shardsByState = groupBy(notReady, ({ stage, problem }) => {
    if (stage === 'unheld') return 'held by no gateway.';
    if (stage === 'failed') return `refused by Discord. ${problem}`;
    return problem ? `${stage}. ${problem}` : `${stage}.`;
  });
  return shardsByState.map(([state, rows]) => {
    const ids = formatRanges(rows.map(({ id }) => id));
    return rows.length === 1 ? `Shard ${ids} is ${state}` : `Shards ${ids} are ${state}`;
  });
}

function backlogProblem({ group, kind, lag, oldestMs }: GroupBacklog, { enabledServices }: SystemState): string {
  const problem = `Group ${group} is ${formatNumber(lag)} ${kind} and ${formatDuration(oldestMs)} behind.`;
  const reader = group === BOTS_GROUP ? 'gateway-proxy' : 'handler';
  if (group === CACHE_GROUP || enabledServices.includes(reader)) return problem;
  return `${problem} The ${reader} service is switched off. If it stays off, run \`shardyard groups forget ${group}\`.`;
}

function budgetProblems({ identifyBudget: budget, rest }: SystemState): string[] {
  const problems: string[] = [];
  if (budget && budget.remaining < budget.total * MIN_IDENTIFY_RATIO) {
    problems.push(
      `Only ${formatNumber(budget.remaining)} of ${formatNumber(budget.total)} identifies are left for the next ${formatDuration(budget.resetAfterMs)}.`,
    );
  }
  if (rest?.invalid.shedding) {
    problems.push(
      `rest refuses requests after ${formatNumber(rest.invalid.used)} invalid ones. Its log names the routes.`,
    );
  }
  if (rest?.bannedForMs)
    problems.push(
      `Discord has banned this address for another ${formatDuration(rest.bannedForMs)}. See \`shardyard holds\`.`,
    );
  for (const botId of rest?.deadTokens ?? []) problems.push(`Discord refuses the token of bot ${botId}. Replace it.`);
  return problems;
}

/** Returns one sentence for each reason why the system is unhealthy. `status --json` prints them as `problems`. */
export function findProblems(state: SystemState): string[] {
  const { at: nowMs, backlog, losses } = state;
  return [
    ...redisProblems(state),
    ...instanceProblems(state),
    ...reportedProblems(state),
    ...shardProblems(state),
    ...backlog.groups.filter(({ oldestMs }) => oldestMs > MAX_WAIT_MS).map((group) => backlogProblem(group, state)),
    ...budgetProblems(state),
    ...losses
      // A dead letter is kept and can be replayed, so it is only a warning.
      .filter(({ kind, lastAt }) => kind !== 'dead-letter' && nowMs - lastAt < RECENT_LOSS_MS)
      .map(({ kind, lastAt }) => `Something was lost ${formatDuration(nowMs - lastAt)} ago: ${kind}.`),
  ];
}

/** Returns one sentence for each thing that needs attention, but does not make the system unhealthy. */
export function findWarnings({ instances, enabledServices, bots, deadLetters }: SystemState): string[] {
  const problems = instances.flatMap(({ reports }) => reports?.influx?.problem ?? []);
  const blockedRoutes = new Set(instances.flatMap(({ reports }) => reports?.rest?.blockedRoutes ?? []));
  const unhandled = Object.entries(deadLetters).filter(([, count]) => count > 0);
  const lacksBot = enabledServices.includes('gateway-proxy') && bots.length === 0;
  return [
    ...(lacksBot ? ['The gateway proxy is on, but no bot is connected to it.'] : []),
    ...new Set(problems),
    ...[...blockedRoutes].map((route) => `Cloudflare blocks ${route}. See \`shardyard holds\`.`),
    ...unhandled.map(
      ([group, count]) =>
        `Dead letters of group ${group}: ${formatNumber(count)}. See \`shardyard dead-letters list\`.`,
    ),
  ];
}
