import { type Dashboard, graph, stat, table } from '../panels.ts';
import { highest, highestSum, meanTime, overall, perSecond, perStep, summed, worstP99 } from '../queries.ts';
import * as sharedPanels from '../shared-panels.ts';

const DURATION_COLUMNS = 'sum("sum") / sum("count") AS "mean ms", max("p99") AS "worst p99 ms", sum("count") AS "runs"';

/** Shows which consumer group is behind, which handlers are slow or failing, and what the cache misses. */
export const handlers: Dashboard = {
  name: 'handlers',
  title: 'Handlers and cache',
  rows: [
    [
      sharedPanels.longestWait,
      stat('Events handled', 'The total in this time range.', overall('sum("count")', 'handlerTime'), {
        isTotal: true,
      }),
      stat('Commands run', 'The total in this time range.', overall('sum("count")', 'commandTime'), { isTotal: true }),
      sharedPanels.deadLetters,
      stat(
        'Shards to rebuild',
        'If this is above zero, the cache is missing guilds and is loading them again.',
        highestSum('cacheShardsToRebuild'),
        { colours: ['green', [1, 'orange']] },
      ),
    ],
    [
      sharedPanels.lag,
      graph(
        'Age of the oldest unread event',
        'Discord requires a response to an interaction within 3 s.',
        [highest('brokerWaitMs', { by: ['group', 'stream'] })],
        { unit: 'ms' },
      ),
      graph('Work in progress', 'Events that are read and not finished, and handlers that are running.', [
        highest('brokerPending', { by: ['group', 'stream'] }),
        summed('handlerQueued', { label: 'not started' }),
        summed('handlerRunning', { label: 'running' }),
      ]),
    ],
    [
      graph('Events handled', 'Events per second, by type.', [perSecond('handlerTime', { by: ['event'] })], {
        unit: 'cps',
      }),
      graph(
        'Handler time',
        'This includes time spent waiting for REST requests.',
        [meanTime('handlerTime'), worstP99('handlerTime')],
        {
          unit: 'ms',
        },
      ),
      graph(
        'Handler errors',
        "The handler's log has the stack trace of each error.",
        [perStep('handlerErrors', { by: ['event'] })],
        {
          asBars: true,
        },
      ),
    ],
    [
      graph('Commands', 'Commands per second, by name.', [perSecond('commandTime', { by: ['command'] })], {
        unit: 'cps',
      }),
      graph(
        'Command time',
        'This includes time spent waiting for REST requests.',
        [meanTime('commandTime'), worstP99('commandTime')],
        {
          unit: 'ms',
        },
      ),
      graph(
        'Command errors',
        "The handler's log has the stack trace of each error.",
        [perStep('commandErrors', { by: ['command'] })],
        {
          asBars: true,
        },
      ),
    ],
    [
      table(
        'Slowest events',
        'Durations in this time range.',
        overall(DURATION_COLUMNS, 'handlerTime', { by: ['event'] }),
      ),
      table(
        'Slowest commands',
        'Durations in this time range.',
        overall(DURATION_COLUMNS, 'commandTime', { by: ['command'] }),
      ),
      graph(
        'Dead letters by reason',
        'After a fix, `shardyard dead-letters replay` runs them again.',
        [perStep('deadLetters', { by: ['reason'] })],
        { asBars: true },
      ),
    ],
    [
      table('Slowest tasks', 'Durations in this time range.', overall(DURATION_COLUMNS, 'taskTime', { by: ['task'] })),
      graph(
        'Task errors',
        "The handler's log has the stack trace of each error.",
        [perStep('taskErrors', { by: ['task'] })],
        {
          asBars: true,
        },
      ),
    ],
    [
      graph(
        'Cache hits and misses',
        "The share of the handlers' cache reads that found a value, and that did not.",
        [perSecond('cacheReads', { by: ['result'] })],
        {
          unit: 'cps',
          stack: 'percent',
        },
      ),
      graph(
        'Cache misses',
        'Steady misses suggest a missing intent, a short TTL or a resource that is switched off.',
        [perSecond('cacheReads', { by: ['resource'], where: `"result" = 'miss'` })],
        { unit: 'cps' },
      ),
    ],
    [
      graph('Events cached', 'Events per second, by type.', [perSecond('cacheEvents', { by: ['type'] })], {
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
