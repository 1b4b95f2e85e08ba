import { SERVICE_NAMES, type SystemState } from '@shardyard/protocol';
import { duration, groupBy, number, ranges } from './format.ts';

/** An event that has waited this long means that its readers are stuck or too few. */
const MAX_WAIT_MS = 30_000;
/** An older loss is still listed, but says nothing about the present. */
const RECENT_LOSS_MS = 3_600_000;
const LOW_IDENTIFY_SHARE = 0.1;

function instanceProblems({ instances }: SystemState): string[] {
  const absent = SERVICE_NAMES.filter((name) => !instances.some(({ service }) => service === name));
  return [
    ...absent.map((name) => `No ${name} is running.`),
    ...instances.flatMap(({ id, error, waitingFor = [] }) => {
      if (error) return `${id} does not answer (${error}).`;
      return waitingFor.length > 0 ? `${id} is waiting for ${waitingFor.join(' and ').replace(/\.$/, '')}.` : [];
    }),
  ];
}

/** Replicas tend to say the same. */
function reportedProblems({ instances }: SystemState): string[] {
  const problems = instances.flatMap(({ service, reports = {} }) =>
    Object.values(reports).flatMap((report) =>
      report && 'problems' in report ? report.problems.map((one) => `${service}: ${one}`) : [],
    ),
  );
  return [...new Set(problems)];
}

function shardProblems({ shards }: SystemState): string[] {
  const down = shards.filter(({ stage }) => stage !== 'ready');
  const states = groupBy(down, ({ stage, problem }) => {
    if (stage === 'unheld') return 'held by no gateway.';
    if (stage === 'failed') return `refused by Discord. ${problem}`;
    return problem ? `${stage}. ${problem}` : `${stage}.`;
  });
  return states.map(([state, rows]) => {
    const ids = ranges(rows.map(({ id }) => id));
    return rows.length === 1 ? `Shard ${ids} is ${state}` : `Shards ${ids} are ${state}`;
  });
}

function budgetProblems({ identifyBudget: budget, rest }: SystemState): string[] {
  const problems: string[] = [];
  if (budget && budget.remaining < budget.total * LOW_IDENTIFY_SHARE) {
    problems.push(
      `Only ${number(budget.remaining)} of ${number(budget.total)} identifies are left for the next ${duration(budget.resetAfterMs)}.`,
    );
  }
  if (rest?.invalid.shedding) {
    problems.push(`rest refuses requests after ${number(rest.invalid.used)} invalid ones. Its log names the routes.`);
  }
  if (rest?.bannedForMs) problems.push(`Discord has banned this address for another ${duration(rest.bannedForMs)}.`);
  for (const botId of rest?.deadTokens ?? []) problems.push(`Discord refuses the token of bot ${botId}. Replace it.`);
  return problems;
}

export function problemsIn(facts: SystemState): string[] {
  const { at, backlog, losses } = facts;
  return [
    ...instanceProblems(facts),
    ...reportedProblems(facts),
    ...shardProblems(facts),
    ...backlog.groups
      .filter(({ oldestMs }) => oldestMs > MAX_WAIT_MS)
      .map(
        ({ group, kind, lag, oldestMs }) =>
          `Group ${group} is ${number(lag)} ${kind} and ${duration(oldestMs)} behind.`,
      ),
    ...budgetProblems(facts),
    ...losses
      .filter(({ lastAt }) => at - lastAt < RECENT_LOSS_MS)
      .map(({ kind, lastAt }) => `Something was lost ${duration(at - lastAt)} ago: ${kind}.`),
  ];
}

export function warningsIn({ instances, deadLetters }: SystemState): string[] {
  const problems = instances.flatMap(({ reports }) => reports?.influx?.problem ?? []);
  const unhandled = Object.entries(deadLetters).filter(([, count]) => count > 0);
  return [
    ...new Set(problems),
    ...unhandled.map(
      ([group, count]) => `Dead letters of group ${group}: ${number(count)}. See \`shardyard dead-letters list\`.`,
    ),
  ];
}
