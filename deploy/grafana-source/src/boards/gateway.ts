import * as headlines from '../headlines.ts';
import { type Dashboard, graph, stat, table } from '../panels.ts';
import {
  average,
  highest,
  highestSum,
  lowest,
  meanTime,
  overall,
  perSecond,
  perStep,
  summed,
  worstP99,
} from '../queries.ts';

export const gateway: Dashboard = {
  name: 'gateway',
  title: 'Gateway',
  rows: [
    [
      stat('Shards', 'How many the bot has in all.', overall('last("value")', 'gatewayShardCount')),
      headlines.shardsReady,
      headlines.shardsNotReady,
      stat('Guilds', 'On all shards.', highestSum('shardGuilds')),
      headlines.identifiesLeft,
    ],
    [
      graph(
        'Shards by stage',
        'A stack below the number of shards means that nobody holds the rest: check SHARD_IDS.',
        [summed('gatewayShards', { by: ['stage'] })],
        { stack: 'normal' },
      ),
      graph('Events by type', 'As Discord sent them.', [perSecond('gatewayEvents', { by: ['type'] })], {
        unit: 'cps',
        stack: 'normal',
      }),
      graph(
        'Heartbeat latency',
        'If it rises together with the event-loop delay, the gateway is overloaded.',
        [average('shardLatencyMs', { label: 'mean' }), highest('shardLatencyMs', { label: 'slowest shard' })],
        { unit: 'ms' },
      ),
    ],
    [
      graph('Reconnects', 'Discord asks for some every day.', [perStep('gatewayReconnects', { by: ['reason'] })], {
        rare: true,
      }),
      graph(
        'Sessions',
        'A resume replays what was missed. An identify does not, and spends the budget.',
        [perStep('gatewaySessions', { by: ['how'] })],
        { rare: true },
      ),
      graph('Identify budget', 'Discord refills it every 24 hours.', [
        lowest('identifyRemaining', { label: 'left' }),
        highest('identifyTotal', { label: 'total' }),
        summed('identifyWaiting', { label: 'shards waiting' }),
      ]),
    ],
    [
      graph(
        'Time to store a batch',
        'How long Redis takes over an append.',
        [meanTime('gatewayAppendTime'), worstP99('gatewayAppendTime')],
        { unit: 'ms' },
      ),
      graph(
        'Waiting for Redis',
        'Grows while Redis is away or full. At GATEWAY_BUFFER_MB shards close, and resume later.',
        [highest('gatewayBuffered', { label: 'fullest instance' })],
        { unit: 'bytes' },
      ),
    ],
    [
      table(
        'Shards that were not ready',
        'In this time range, to the nearest 10 s.',
        overall('count("value") * 10 AS "seconds"', 'shardUp', { by: ['shard'], where: '"value" = 0' }),
      ),
      table(
        'Slowest shards',
        'By heartbeat latency.',
        overall('mean("value") AS "mean ms", max("value") AS "highest ms"', 'shardLatencyMs', { by: ['shard'] }),
      ),
      table(
        'Fullest shards',
        'Discord refuses a shard with more than 2,500 guilds.',
        overall('last("value") AS "guilds"', 'shardGuilds', { by: ['shard'] }),
      ),
    ],
  ],
};
