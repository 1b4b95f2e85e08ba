import * as headlines from '../headlines.ts';
import { alertList, type Dashboard, graph, stat } from '../panels.ts';
import { highest, lowest, overall, perSecond, perStep, worstP99 } from '../queries.ts';

export const overview: Dashboard = {
  name: 'overview',
  title: 'Overview',
  rows: [
    [
      headlines.shardsReady,
      headlines.shardsNotReady,
      headlines.longestWait,
      stat(
        'Lost',
        'Whatever was dropped or lost in this time range.',
        overall('sum("count")', 'losses', { where: headlines.LOST_FOR_GOOD }),
        {
          isTotal: true,
          colours: ['green', [1, 'red']],
        },
      ),
      headlines.deadLetters,
      headlines.identifiesLeft,
      headlines.invalidRequests,
      stat('Redis full', 'At 100% Redis refuses writes.', overall('last("value")', 'redisFullness'), {
        unit: 'percentunit',
        colours: ['green', [0.7, 'orange'], [0.85, 'red']],
        whenSilent: 'No limit',
      }),
    ],
    [
      alertList('What is wrong', 'Alert rules that are firing or about to. Empty is healthy.'),
      graph('Instances', 'Each service needs at least one. A gap means that Redis or every service was away.', [
        lowest('instances', { by: ['of'] }),
      ]),
      graph(
        'Losses',
        'By kind. `shardyard status` gives the reason for the latest of each.',
        [perStep('losses', { by: ['kind'] })],
        { rare: true },
      ),
    ],
    [
      graph(
        'Events along the way',
        'Where one line falls and the one before it does not, that service is stuck. Not every event has a handler.',
        [
          perSecond('gatewayEvents', { label: '1. received' }),
          perSecond('cacheEvents', { label: '2. cached' }),
          perSecond('handlerTime', { label: '3. handled' }),
        ],
        { unit: 'cps' },
      ),
      headlines.lag,
      headlines.answers,
    ],
    [
      graph(
        'CPU',
        'Of one core, for all instances of a service.',
        [perSecond('processCpuSeconds', { by: ['service'] })],
        {
          unit: 'percentunit',
        },
      ),
      graph(
        'Event loop in use',
        'An instance near 100% can do no more: add another.',
        [perSecond('eventLoopBusySeconds', { by: ['instance'] })],
        { unit: 'percentunit' },
      ),
      graph(
        'Event-loop delay',
        'Synchronous work holds up everything else in its instance.',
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
      graph('Heap', 'A floor that keeps rising is a leak.', [highest('processHeapBytes', { by: ['service'] })], {
        unit: 'bytes',
      }),
      graph('Events stored', 'Past BROKER_MAX_EVENTS the oldest are dropped.', [
        highest('brokerStored', { label: 'in all streams' }),
      ]),
    ],
  ],
};
