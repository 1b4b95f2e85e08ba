import { LOST_FOR_GOOD } from './headlines.ts';
import { uidOf } from './panels.ts';
import { DATA_SOURCE, highestSum, overall, type Query, targetOf } from './queries.ts';

interface Rule {
  readonly name: string;
  readonly title: string;
  /** What to do about it. */
  readonly advice: string;
  /** Each gives one value per series. */
  readonly values: Readonly<Record<string, Query>>;
  /** A Grafana math expression over the values. */
  readonly firesWhen: string;
  /** How long it must hold. */
  readonly for: string;
  readonly windowSeconds?: number;
  /** Whether having no data is the fault itself. Other rules stay quiet then, so that one fault gives one alert. */
  readonly firesOnSilence?: boolean;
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
    firesOnSilence: true,
  },
  {
    name: 'service-down',
    title: 'A service is down',
    advice: 'Look at its log. If no service is named, Redis or every service is away.',
    values: { instances: overall('max("value")', 'instances', { by: ['of'] }) },
    firesWhen: '$instances < 1',
    for: '1m',
    firesOnSilence: true,
  },
  {
    name: 'lag-growing',
    title: 'Lag is growing',
    advice: 'Events come faster than this group finishes them. Add instances, or find the slow handler.',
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
    advice: 'Without it no shard can start until Discord refills it. Find out why sessions do not resume.',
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
    values: { lost: overall('sum("count")', 'losses', { by: ['kind'], where: LOST_FOR_GOOD }) },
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
  // A condition takes numbers, and a query gives a time series even if it has one point.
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
    noDataState: rule.firesOnSilence ? 'Alerting' : 'OK',
    execErrState: 'Error',
  };
}

export function alertsModel(): object {
  const group = { orgId: 1, name: 'Health', folder: 'Shardyard', interval: '30s', rules: RULES.map(ruleModel) };
  return { apiVersion: 1, groups: [group] };
}
