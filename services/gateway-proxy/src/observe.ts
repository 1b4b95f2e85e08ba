// What the operator sees of the gateway proxy: its report, its metrics and its log of refusals.
import { Limiter } from '@shardyard/async';
import type { BotReport } from '@shardyard/protocol';
import type { ServiceContext } from '@shardyard/service';
import type { Refusal } from './socket/refusal.ts';

const STAGES: readonly BotReport['stage'][] = ['loading', 'settling', 'live', 'parked'];
/** Anyone who can reach the port can cause a refusal, so only this many are logged in a minute. */
const MAX_LOGGED_REFUSALS = 30;
const MAX_SHARD_SERIES = 20_000;

export function createRefusalRecorder({ metrics, log, clock }: ServiceContext): (refusal: Refusal) => void {
  const help = 'Sockets of bots that were refused, by close code.';
  const refusals = metrics.counter({ name: 'gatewayProxyRefusals', help, tags: ['code'] });
  const logLimiter = new Limiter({ times: MAX_LOGGED_REFUSALS, perMs: 60_000, clock });
  return ({ closeCode, message }) => {
    refusals.with(String(closeCode)).add();
    if (logLimiter.tryAcquire()) log.warn({ closeCode }, `A bot's socket was refused. ${message}`);
  };
}

export function reportBots({ metrics, report }: ServiceContext, readBots: () => BotReport[]): void {
  report('gatewayProxy', () => ({ bots: readBots() }));
  const shards = metrics.gauge({ name: 'gatewayProxyShards', help: 'Connected shards of bots.', tags: ['stage'] });
  const lag = metrics.gauge({ name: 'gatewayProxyLagMs', help: 'How long events wait before a bot is sent them.' });
  const perShard = { tags: ['library', 'shard', 'stage'], maxSeries: MAX_SHARD_SERIES };
  const guildsByShard = metrics.gauge({ name: 'botShardGuilds', help: "The guilds of a bot's shard.", ...perShard });
  const lagByShard = metrics.gauge({
    name: 'botShardLagMs',
    help: "How long a bot's shard waits for events.",
    ...perShard,
  });
  metrics.beforeExport(() => {
    const bots = readBots();
    // A shard that has disconnected or changed its stage must not keep its last value.
    guildsByShard.clear();
    lagByShard.clear();
    for (const { library, shard, stage, guilds, lagMs } of bots) {
      const tagValues = [library, String(shard), stage];
      guildsByShard.with(...tagValues).set(guilds);
      lagByShard.with(...tagValues).set(lagMs);
    }
    for (const stage of STAGES) shards.with(stage).set(bots.filter((bot) => bot.stage === stage).length);
    lag.with().set(bots.reduce((highest, { lagMs }) => Math.max(highest, lagMs), 0));
  });
}
