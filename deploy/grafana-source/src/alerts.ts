import { uidOf } from './panels.ts';
import { DATA_SOURCE, highestSum, overall, type Query, targetOf } from './queries.ts';
import { EXCEPT_DEAD_LETTERS } from './shared-panels.ts';

interface Rule {
  readonly name: string;
  readonly title: string;
  /** Tells the operator what to do when the rule fires. */
  readonly advice: string;
  /** The queries, by the name that `firesWhen` uses for them. Each returns one value per series. */
  readonly values: Readonly<Record<string, Query>>;
  /** A Grafana math expression over the values. */
  readonly firesWhen: string;
  /** How long the condition must be true before the rule fires. */
  readonly for: string;
  /** How far back the queries look. Default 60. */
  readonly windowSeconds?: number;
  /**
   * Whether missing data is itself the fault. The other rules do not fire without data, so that one outage does not set
   * off all of them.
   */
  readonly firesOnNoData?: boolean;
}

const BY_GROUP = { by: ['group', 'stream'] };

const RULES: readonly Rule[] = [
  {
    name: 'shard-down',
    title: 'A shard is down',
    advice: "`shardyard status` names the shard and its stage. The gateway's log gives the cause.",
    values: {
      ready: highestSum('gatewayShards', { where: `"stage" = 'ready'` }),
      total: overall('min("value")', 'gatewayShardCount', { where: '"value" > 0' }),
    },
    firesWhen: '$ready < $total',
    for: '1m',
    firesOnNoData: true,
  },
  {
    name: 'service-down',
    title: 'A service is down',
    advice:
      'Check the log of that service. If the alert names no service, Redis is unreachable or every service is down.',
    values: { instances: overall('max("value")', 'instances', { by: ['of'] }) },
    firesWhen: '$instances < 1',
    for: '1m',
    firesOnNoData: true,
  },
  {
    name: 'lag-growing',
    title: 'Lag is growing',
    advice:
      'Events arrive faster than this consumer group handles them. Add instances, or find the slow handler. ' +
      'For gateway-proxy:bots, check that your bot is connected.',
    values: {
      wait: overall('min("value")', 'brokerWaitMs', BY_GROUP),
      growth: overall('last("value") - first("value")', 'brokerLag', BY_GROUP),
    },
    firesWhen: '($wait > 5000 && $growth > 0) || $wait > 60000',
    for: '1m',
  },
  {
    name: 'identify-budget',
    title: 'The identify budget is running low',
    advice:
      'When the budget is used up, no shard can start a session until Discord resets it. ' +
      'Find out why sessions do not resume.',
    values: { left: overall('last("value")', 'identifyRemaining'), total: overall('last("value")', 'identifyTotal') },
    firesWhen: '$left < $total * 0.2',
    for: '0s',
  },
  {
    name: 'invalid-budget',
    title: 'The invalid-request budget is running low',
    advice: 'The proxy will soon refuse failing requests. "Failing routes" on the REST dashboard shows them.',
    values: { used: overall('max("value")', 'restInvalidUsed'), limit: overall('min("value")', 'restInvalidLimit') },
    firesWhen: '$used > $limit * 0.5',
    for: '0s',
  },
  {
    name: 'losses',
    title: 'Something was lost',
    advice: '`shardyard status` gives the reason.',
    values: { lost: overall('sum("count")', 'losses', { by: ['kind'], where: EXCEPT_DEAD_LETTERS }) },
    firesWhen: '$lost > 0',
    for: '0s',
    windowSeconds: 600,
  },
  {
    name: 'redis-full',
    title: 'Redis is nearly full',
    advice: 'Once it is full, no new event is stored. Raise REDIS_MAX_MEMORY, or cache less.',
    values: { share: overall('min("value")', 'redisFullness') },
    firesWhen: '$share > 0.85',
    for: '1m',
  },
];

function ruleModel(rule: Rule): object {
  const relativeTimeRange = { from: rule.windowSeconds ?? 60, to: 0 };
  const expression = (refId: string, model: object): object => ({
    refId,
    datasourceUid: '__expr__',
    relativeTimeRange,
    model: { refId, datasource: { type: '__expr__', uid: '__expr__' }, ...model },
  });
  // A condition needs numbers, but a query returns a time series even if it has only one point. So each query is
  // followed by a step that reduces it to its last value.
  const values = Object.entries(rule.values).flatMap(([name, query]) => {
    const refId = `${name}Query`;
    return [
      { refId, datasourceUid: DATA_SOURCE.uid, relativeTimeRange, model: targetOf(query, refId) },
      expression(name, { type: 'reduce', reducer: 'last', expression: refId }),
    ];
  });
  return {
    uid: uidOf(rule.name),
    title: rule.title,
    annotations: { summary: rule.title, description: rule.advice },
    condition: 'fires',
    data: [...values, expression('fires', { type: 'math', expression: rule.firesWhen })],
    for: rule.for,
    noDataState: rule.firesOnNoData ? 'Alerting' : 'OK',
    execErrState: 'Error',
  };
}

/** Returns the alert rules in the format of Grafana's provisioning files. */
export function alertsModel(): object {
  const group = { orgId: 1, name: 'Health', folder: 'Shardyard', interval: '30s', rules: RULES.map(ruleModel) };
  return { apiVersion: 1, groups: [group] };
}
