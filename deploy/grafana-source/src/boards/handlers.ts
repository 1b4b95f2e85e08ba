import * as headlines from '../headlines.ts';
import { type Dashboard, graph, stat, table } from '../panels.ts';
import { highest, highestSum, meanTime, overall, perSecond, perStep, summed, worstP99 } from '../queries.ts';

const TIMES = 'sum("sum") / sum("count") AS "mean ms", max("p99") AS "worst p99 ms", sum("count") AS "runs"';

export const handlers: Dashboard = {
  name: 'handlers',
  title: 'Handlers and cache',
  rows: [
    [
      headlines.longestWait,
      stat('Events handled', 'In this time range.', overall('sum("count")', 'handlerTime'), { isTotal: true }),
      stat('Commands run', 'In this time range.', overall('sum("count")', 'commandTime'), { isTotal: true }),
      headlines.deadLetters,
      stat(
        'Shards to rebuild',
        'Above zero, the cache lacks guilds and is loading them again.',
        highestSum('cacheShardsToRebuild'),
        { colours: ['green', [1, 'orange']] },
      ),
    ],
    [
      headlines.lag,
      graph(
        'Age of the oldest unread event',
        'Discord gives an interaction 3 s.',
        [highest('brokerWaitMs', { by: ['group', 'stream'] })],
        { unit: 'ms' },
      ),
      graph('Work in hand', 'Events that are read and not finished, and handlers that are running.', [
        highest('brokerPending', { by: ['group', 'stream'] }),
        summed('handlerQueued', { label: 'not started' }),
        summed('handlerRunning', { label: 'running' }),
      ]),
    ],
    [
      graph('Events handled', 'By type.', [perSecond('handlerTime', { by: ['event'] })], { unit: 'cps' }),
      graph('Handler time', 'Waits for REST included.', [meanTime('handlerTime'), worstP99('handlerTime')], {
        unit: 'ms',
      }),
      graph('Handler errors', "The handler's log has each stack.", [perStep('handlerErrors', { by: ['event'] })], {
        rare: true,
      }),
    ],
    [
      graph('Commands', 'By name.', [perSecond('commandTime', { by: ['command'] })], { unit: 'cps' }),
      graph('Command time', 'Waits for REST included.', [meanTime('commandTime'), worstP99('commandTime')], {
        unit: 'ms',
      }),
      graph('Command errors', "The handler's log has each stack.", [perStep('commandErrors', { by: ['command'] })], {
        rare: true,
      }),
    ],
    [
      table('Slowest events', 'In this time range.', overall(TIMES, 'handlerTime', { by: ['event'] })),
      table('Slowest commands', 'In this time range.', overall(TIMES, 'commandTime', { by: ['command'] })),
      graph(
        'Dead letters by reason',
        'After a fix, `shardyard dead-letters replay` runs them again.',
        [perStep('deadLetters', { by: ['reason'] })],
        { rare: true },
      ),
    ],
    [
      table('Slowest tasks', 'In this time range.', overall(TIMES, 'taskTime', { by: ['task'] })),
      graph('Task errors', "The handler's log has each stack.", [perStep('taskErrors', { by: ['task'] })], {
        rare: true,
      }),
    ],
    [
      graph('Cache hits and misses', "Of the handlers' reads.", [perSecond('cacheReads', { by: ['result'] })], {
        unit: 'cps',
        stack: 'percent',
      }),
      graph(
        'Cache misses',
        'Steady misses suggest a missing intent, a short TTL or a resource that is switched off.',
        [perSecond('cacheReads', { by: ['resource'], where: `"result" = 'miss'` })],
        { unit: 'cps' },
      ),
    ],
    [
      graph('Events cached', 'By type.', [perSecond('cacheEvents', { by: ['type'] })], {
        unit: 'cps',
        stack: 'normal',
      }),
      graph(
        'Time to apply a batch',
        'Every handler waits this long for its event.',
        [meanTime('cacheApplyTime'), worstP99('cacheApplyTime')],
        { unit: 'ms' },
      ),
    ],
  ],
};
