import { graph, type Panel, stat } from './panels.ts';
import { highest, highestSum, overall, perSecond } from './queries.ts';

// The panels that the overview shares with the dashboard of their area.

export const shardsReady: Panel = stat(
  'Shards ready',
  'Shards that receive events.',
  highestSum('gatewayShards', { where: `"stage" = 'ready'` }),
  { colours: ['red', [1, 'green']] },
);

export const shardsNotReady: Panel = stat(
  'Shards not ready',
  'The highest number of shards that were not ready during the last minute.',
  highestSum('gatewayShards', { where: `"stage" != 'ready'` }),
  { colours: ['green', [1, 'red']] },
);

export const identifiesLeft: Panel = stat(
  'Identifies left',
  "The identifies that remain in today's budget. A resume does not use one.",
  overall('last("value")', 'identifyRemaining'),
  { colours: ['red', [100, 'orange'], [200, 'green']] },
);

export const invalidRequests: Panel = stat(
  'Invalid requests',
  '401, 403 and 429 responses in the last 10 minutes. Discord bans an address at 10,000.',
  overall('last("value")', 'restInvalidUsed'),
  { colours: ['green', [2_500, 'orange'], [5_000, 'red']] },
);

export const longestWait: Panel = stat(
  'Longest wait',
  'The age of the oldest event that a consumer group had not read, during the last minute.',
  overall('max("value")', 'brokerWaitMs'),
  { unit: 'ms', colours: ['green', [1_000, 'orange'], [30_000, 'red']] },
);

/** A filter for losses. Dead letters are kept and can be replayed, so they are shown in a separate panel. */
export const EXCEPT_DEAD_LETTERS: string = `"kind" != 'dead-letter'`;

export const deadLetters: Panel = stat(
  'Dead letters',
  'Events whose handlers failed in this time range. `shardyard dead-letters list` shows them.',
  overall('sum("count")', 'deadLetters'),
  { isTotal: true, colours: ['green', [1, 'orange']] },
);

export const lag: Panel = graph(
  'Unread events',
  'Unread entries for each consumer group. ' +
    'Handlers wait for the cache, so if both lines rise, look at the cache first.',
  [highest('brokerLag', { by: ['group', 'stream'] })],
);

export const discordResponses: Panel = graph(
  "Discord's responses",
  'Responses by status, as the callers received them. The proxy retries after a 429, so those are not shown here.',
  [perSecond('restEvents', { by: ['status'], where: `"event" = 'answered'` })],
  { unit: 'reqps', stack: 'normal' },
);
