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
import * as sharedPanels from '../shared-panels.ts';

/** Shows which shards are down, slow or full, why they reconnect, and how many identifies are left. */
export const gateway: Dashboard = {
  name: 'gateway',
  title: 'Gateway',
  rows: [
    [
      stat('Shards', 'The total number of shards.', overall('last("value")', 'gatewayShardCount')),
      sharedPanels.shardsReady,
      sharedPanels.shardsNotReady,
      stat('Guilds', 'The number of guilds on all shards.', highestSum('shardGuilds')),
      sharedPanels.identifiesLeft,
    ],
    [
      graph(
        'Shards by stage',
        'If the total is below the shard count, no gateway holds the remaining shards. Check SHARD_IDS.',
        [summed('gatewayShards', { by: ['stage'] })],
        { stack: 'normal' },
      ),
      graph(
        'Events by type',
        'The events that Discord sent, per second.',
        [perSecond('gatewayEvents', { by: ['type'] })],
        {
          unit: 'cps',
          stack: 'normal',
        },
      ),
      graph(
        'Heartbeat latency',
        'If it rises together with the event-loop delay, the gateway is overloaded.',
        [average('shardLatencyMs', { label: 'mean' }), highest('shardLatencyMs', { label: 'slowest shard' })],
        { unit: 'ms' },
      ),
    ],
    [
      graph(
        'Reconnects',
        'Some reconnects are normal, because Discord asks for them every day.',
        [perStep('gatewayReconnects', { by: ['reason'] })],
        {
          asBars: true,
        },
      ),
      graph(
        'Sessions',
        'A resume replays the missed events. An identify does not, and it uses up part of the daily budget.',
        [perStep('gatewaySessions', { by: ['how'] })],
        { asBars: true },
      ),
      graph('Identify budget', 'Discord resets the budget every 24 hours.', [
        lowest('identifyRemaining', { label: 'left' }),
        highest('identifyTotal', { label: 'total' }),
        summed('identifyWaiting', { label: 'shards waiting' }),
      ]),
    ],
    [
      graph(
        'Time to store a batch',
        'How long Redis takes to append one batch of events.',
        [meanTime('gatewayAppendTime'), worstP99('gatewayAppendTime')],
        { unit: 'ms' },
      ),
      graph(
        'Waiting for Redis',
        'Buffered events. They grow while Redis is unreachable or full. ' +
          'At GATEWAY_BUFFER_MB the shards stop reading until Redis is back.',
        [highest('gatewayBuffered', { label: 'fullest instance' })],
        { unit: 'bytes' },
      ),
    ],
    [
      graph(
        'Messages and interactions by shard',
        'If one line falls to zero while the others go on, that shard has stopped getting that type of event. ' +
          '`shardyard status` watches the other types too.',
        [perSecond('shardEvents', { by: ['shard', 'type'], where: `"type" =~ /^(MESSAGE|INTERACTION)_CREATE$/` })],
        { unit: 'cps' },
      ),
      graph(
        'Replay that a takeover needs',
        'Above 100%, a shard gets too many events to keep its session when its gateway freezes or loses its network.',
        [highest('shardReplayUse', { label: 'busiest shard' })],
        { unit: 'percentunit' },
      ),
    ],
    [
      table(
        'Shards that were not ready',
        'How long each shard was not ready in this time range, to the nearest 10 s.',
        overall('count("value") * 10 AS "seconds"', 'shardUp', { by: ['shard'], where: '"value" = 0' }),
      ),
      table(
        'Slowest shards',
        'The shards with the highest heartbeat latency.',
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
