import { alertList, type Dashboard, graph, stat } from '../panels.ts';
import { highest, lowest, overall, perSecond, perStep, worstP99 } from '../queries.ts';
import * as sharedPanels from '../shared-panels.ts';

/** Grafana's home page. It shows whether the bot is healthy and, if not, which service to look at. */
export const overview: Dashboard = {
  name: 'overview',
  title: 'Overview',
  rows: [
    [
      sharedPanels.shardsReady,
      sharedPanels.shardsNotReady,
      sharedPanels.longestWait,
      stat(
        'Lost',
        'How many things were dropped or lost in this time range, not counting dead letters.',
        overall('sum("count")', 'losses', { where: sharedPanels.EXCEPT_DEAD_LETTERS }),
        {
          isTotal: true,
          colours: ['green', [1, 'red']],
        },
      ),
      sharedPanels.deadLetters,
      sharedPanels.identifiesLeft,
      sharedPanels.invalidRequests,
      stat('Redis full', 'At 100% Redis refuses writes.', overall('last("value")', 'redisFullness'), {
        unit: 'percentunit',
        colours: ['green', [0.7, 'orange'], [0.85, 'red']],
        noDataText: 'No limit',
      }),
    ],
    [
      alertList(
        'What is wrong',
        'Alert rules that are firing or about to. An empty list means that the bot is healthy.',
      ),
      graph(
        'Instances',
        'Each service needs at least one. A gap means that Redis was unreachable or every service was down.',
        [lowest('instances', { by: ['of'] })],
      ),
      graph(
        'Losses',
        'Losses by kind. `shardyard status` gives the reason for the latest loss of each kind.',
        [perStep('losses', { by: ['kind'] })],
        { asBars: true },
      ),
    ],
    [
      graph(
        'Events at each stage',
        'If the line of one stage falls while the line of the previous stage does not, that service is stuck. ' +
          'Not every event has a handler.',
        [
          perSecond('gatewayEvents', { label: '1. received' }),
          perSecond('cacheEvents', { label: '2. cached' }),
          perSecond('handlerTime', { label: '3. handled' }),
        ],
        { unit: 'cps' },
      ),
      sharedPanels.lag,
      sharedPanels.discordResponses,
    ],
    [
      graph(
        'CPU',
        'The CPU use of all instances of each service. 100% is one core.',
        [perSecond('processCpuSeconds', { by: ['service'] })],
        {
          unit: 'percentunit',
        },
      ),
      graph(
        'Event loop in use',
        'An instance near 100% is at its limit. Add another instance.',
        [perSecond('eventLoopBusySeconds', { by: ['instance'] })],
        { unit: 'percentunit' },
      ),
      graph(
        'Event-loop delay',
        'Synchronous work delays everything else in its instance.',
        [worstP99('eventLoopDelay', { by: ['service'], label: '' })],
        { unit: 'ms' },
      ),
    ],
    [
      graph(
        'Memory',
        'The largest process of each service, and Redis.',
        [highest('processMemoryBytes', { by: ['service'] }), highest('redisMemoryBytes', { label: 'Redis' })],
        { unit: 'bytes' },
      ),
      graph(
        'Heap',
        'If the low points of a line keep rising, that service has a memory leak.',
        [highest('processHeapBytes', { by: ['service'] })],
        {
          unit: 'bytes',
        },
      ),
      graph('Events stored', 'Above BROKER_MAX_EVENTS, the oldest events are dropped.', [
        highest('brokerStored', { label: 'in all streams' }),
      ]),
    ],
  ],
};
