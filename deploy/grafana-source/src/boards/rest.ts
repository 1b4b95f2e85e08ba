import * as headlines from '../headlines.ts';
import { type Dashboard, graph, stat, table } from '../panels.ts';
import { highest, lowest, meanTime, overall, perSecond, perStep, summed, worstP99 } from '../queries.ts';

const STARTED = `"event" = 'started'`;
const FAILED = `"event" = 'failed'`;
const REQUESTS = 'sum("count") AS "requests"';

export const rest: Dashboard = {
  name: 'rest',
  title: 'REST',
  rows: [
    [
      stat('Requests', 'In this time range.', overall('sum("count")', 'restEvents', { where: STARTED }), {
        isTotal: true,
      }),
      stat(
        'Failed',
        'Requests in this time range that got no answer from Discord.',
        overall('sum("count")', 'restEvents', { where: FAILED }),
        { isTotal: true, colours: ['green', [1, 'orange']] },
      ),
      stat('429s', 'In this time range.', overall('sum("count")', 'restRateLimits'), {
        isTotal: true,
        colours: ['green', [1, 'orange']],
      }),
      headlines.invalidRequests,
      stat('Banned', '1 while a Cloudflare ban pauses every request.', overall('max("value")', 'restBanned'), {
        colours: ['green', [1, 'red']],
      }),
    ],
    [
      graph(
        'Requests by bot',
        'Compare with REST_GLOBAL_LIMIT, from which interaction calls are exempt.',
        [perSecond('restEvents', { by: ['bot'], where: STARTED })],
        { unit: 'reqps' },
      ),
      headlines.answers,
      graph(
        'Failures',
        "The proxy's own errors, by kind.",
        [perStep('restEvents', { by: ['status'], where: FAILED })],
        { rare: true },
      ),
    ],
    [
      graph(
        'Wait in the queue',
        'Time spent staying inside the rate limits. "Longest queues" shows where.',
        [meanTime('restQueueWait'), worstP99('restQueueWait')],
        { unit: 'ms' },
      ),
      graph(
        "Discord's time",
        'If this is high, Discord or the network is slow.',
        [meanTime('restUpstreamTime'), worstP99('restUpstreamTime')],
        { unit: 'ms' },
      ),
      graph('Open requests', 'In all replicas.', [
        summed('restQueued', { label: 'queued' }),
        summed('restInFlight', { label: 'at Discord' }),
      ]),
    ],
    [
      graph(
        '429s by scope',
        '`shared` ones cannot be foreseen. Steady `user` or `global` ones suggest a program that bypasses the proxy.',
        [perStep('restRateLimits', { by: ['scope'] })],
        { rare: true },
      ),
      graph('Invalid-request budget', 'Near the limit the proxy refuses the routes that are failing.', [
        highest('restInvalidUsed', { label: 'used' }),
        lowest('restInvalidLimit', { label: 'limit' }),
      ]),
    ],
    [
      table(
        'Busiest routes',
        "With Discord's bucket for each.",
        overall(REQUESTS, 'restEvents', { by: ['method', 'route', 'bucket'], where: `"event" = 'answered'` }),
      ),
      table(
        'Failing routes',
        'A 403 is a missing permission, and spends the invalid-request budget.',
        overall(REQUESTS, 'restEvents', {
          by: ['method', 'route', 'status'],
          where: `${FAILED} OR "status" =~ /^[45]/`,
        }),
      ),
    ],
    [
      table(
        'Longest queues',
        'Routes that are called faster than their buckets allow.',
        overall(`sum("sum") / sum("count") AS "mean ms", ${REQUESTS}`, 'restQueueWait', { by: ['method', 'route'] }),
      ),
      table(
        '429s by route',
        'The proxy waited and sent these again.',
        overall(REQUESTS, 'restRateLimits', { by: ['route', 'scope'], where: '"count" > 0' }),
      ),
    ],
  ],
};
