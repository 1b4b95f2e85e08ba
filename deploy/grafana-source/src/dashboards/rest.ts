import { type Dashboard, graph, stat, table } from '../panels.ts';
import { highest, lowest, meanTime, overall, perSecond, perStep, summed, worstP99 } from '../queries.ts';
import * as sharedPanels from '../shared-panels.ts';

const STARTED = `"event" = 'started'`;
const FAILED = `"event" = 'failed'`;
const REQUESTS = 'sum("count") AS "requests"';

/** Shows which routes are busy, queued or failing, and how close the bot is to an invalid-request ban. */
export const rest: Dashboard = {
  name: 'rest',
  title: 'REST',
  rows: [
    [
      stat('Requests', 'The total in this time range.', overall('sum("count")', 'restEvents', { where: STARTED }), {
        isTotal: true,
      }),
      stat(
        'Failed',
        'Requests in this time range that got no response from Discord.',
        overall('sum("count")', 'restEvents', { where: FAILED }),
        { isTotal: true, colours: ['green', [1, 'orange']] },
      ),
      stat('429s', 'The total in this time range.', overall('sum("count")', 'restRateLimits'), {
        isTotal: true,
        colours: ['green', [1, 'orange']],
      }),
      sharedPanels.invalidRequests,
      stat('Banned', 'This is 1 while a Cloudflare ban pauses every request.', overall('max("value")', 'restBanned'), {
        colours: ['green', [1, 'red']],
      }),
    ],
    [
      graph(
        'Requests by bot',
        'Compare this with REST_GLOBAL_LIMIT. Requests for interactions do not count toward that limit.',
        [perSecond('restEvents', { by: ['bot'], where: STARTED })],
        { unit: 'reqps' },
      ),
      sharedPanels.discordResponses,
      graph(
        'Failures',
        "The proxy's own errors, by kind.",
        [perStep('restEvents', { by: ['status'], where: FAILED })],
        { asBars: true },
      ),
    ],
    [
      graph(
        'Wait in the queue',
        'How long requests waited for the rate limits. "Longest queues" shows on which routes.',
        [meanTime('restQueueWait'), worstP99('restQueueWait')],
        { unit: 'ms' },
      ),
      graph(
        "Discord's response time",
        'If this is high, Discord or the network is slow.',
        [meanTime('restUpstreamTime'), worstP99('restUpstreamTime')],
        { unit: 'ms' },
      ),
      graph('Open requests', 'Requests that are queued or waiting for a response, in all replicas together.', [
        summed('restQueued', { label: 'queued' }),
        summed('restInFlight', { label: 'at Discord' }),
      ]),
    ],
    [
      graph(
        '429s by scope',
        'A 429 with scope `shared` cannot be predicted. ' +
          'Regular 429s with scope `user` or `global` suggest that a program bypasses the proxy.',
        [perStep('restRateLimits', { by: ['scope'] })],
        { asBars: true },
      ),
      graph('Invalid-request budget', 'Near the limit the proxy refuses the routes that are failing.', [
        highest('restInvalidUsed', { label: 'used' }),
        lowest('restInvalidLimit', { label: 'limit' }),
      ]),
    ],
    [
      table(
        'Busiest routes',
        'The routes with the most requests, each with its Discord rate-limit bucket.',
        overall(REQUESTS, 'restEvents', { by: ['method', 'route', 'bucket'], where: `"event" = 'answered'` }),
      ),
      table(
        'Failing routes',
        'A 403 means that a permission is missing. It counts against the invalid-request budget.',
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
        'The proxy waited and sent these requests again.',
        overall(REQUESTS, 'restRateLimits', { by: ['route', 'scope'], where: '"count" > 0' }),
      ),
    ],
  ],
};
