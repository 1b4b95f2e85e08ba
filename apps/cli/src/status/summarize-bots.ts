import type { BotRow } from '@shardyard/protocol';
import { formatDuration, formatNumber, formatRanges } from './format.ts';
import { groupBy } from './group-by.ts';

/** One row of the table of connected bots, in `shardyard status` and on the start page. */
export interface BotSummary {
  readonly library: string;
  readonly stage: BotRow['stage'];
  readonly guilds: string;
  readonly lag: string;
  readonly shards: string;
}

/** Shards with the same library, stage and shard count share one row, so that a thousand shards fit on a screen. */
export function summarizeBots(bots: readonly BotRow[]): BotSummary[] {
  return groupBy(bots, ({ library, stage, shardCount }) => `${library} ${stage} ${shardCount}`).map(([, rows]) => {
    const { library, stage, shardCount } = rows[0] as BotRow;
    return {
      library: library || 'unknown',
      stage,
      guilds: formatNumber(rows.reduce((sum, { guilds }) => sum + guilds, 0)),
      lag: stage === 'live' ? formatDuration(Math.max(...rows.map(({ lagMs }) => lagMs))) : '-',
      // Two parked processes can have the same shard.
      shards: `${formatRanges([...new Set(rows.map(({ shard }) => shard))])} of ${shardCount}`,
    };
  });
}
