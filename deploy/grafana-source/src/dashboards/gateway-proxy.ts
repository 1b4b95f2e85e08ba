import { type Dashboard, graph, stat } from '../panels.ts';
import { highest, highestSum, overall, perSecond, perStep, summed } from '../queries.ts';

const OF_BOTS = { where: `"group" = 'gateway-proxy:bots'` };
const LOST_BY_BOTS = { where: `"kind" =~ /^gateway-proxy-/` };
const BY_SHARD = { by: ['library', 'shard', 'stage'] };
/** Most deployments do not run the gateway proxy, so a panel without data is not a fault. */
const noDataText = 'Off';

/** Shows which bots are connected to the gateway proxy, how far they are behind, and what they have lost. */
export const gatewayProxy: Dashboard = {
  name: 'gateway-proxy',
  title: 'Gateway proxy',
  rows: [
    [
      stat(
        'Live shards',
        "Your bot's shards that receive events.",
        highestSum('gatewayProxyShards', { where: `"stage" = 'live'` }),
        { colours: ['red', [1, 'green']], noDataText },
      ),
      stat(
        'Lag',
        'The longest time that an event waited before a connected bot was sent it, during the last minute.',
        overall('max("value")', 'gatewayProxyLagMs'),
        { unit: 'ms', colours: ['green', [1_000, 'orange'], [30_000, 'red']], noDataText },
      ),
      stat(
        'Lost by bots',
        'How many events and commands the gateway proxy skipped or dropped in this time range.',
        overall('sum("count")', 'losses', LOST_BY_BOTS),
        { isTotal: true, colours: ['green', [1, 'red']] },
      ),
    ],
    [
      graph(
        'Bot shards by stage',
        'A parked shard belongs to an older process of your bot, which can be stopped.',
        [summed('gatewayProxyShards', { by: ['stage'] })],
        { stack: 'normal' },
      ),
      graph('Guilds of each bot shard', 'The guilds that each connected shard has been sent.', [
        highest('botShardGuilds', BY_SHARD),
      ]),
      graph(
        'Lag of each bot shard',
        'It is high during a replay. If it stays high, the bot reads more slowly than events arrive.',
        [highest('botShardLagMs', BY_SHARD)],
        { unit: 'ms' },
      ),
    ],
    [
      graph('Events sent to bots', 'Events per second.', [perSecond('gatewayProxyEvents', { label: 'sent' })], {
        unit: 'cps',
      }),
      graph('Events kept for bots', 'It rises while a bot is away, for at most GATEWAY_PROXY_REPLAY_MS.', [
        highest('brokerLag', { ...OF_BOTS, by: ['stream'] }),
      ]),
      graph(
        'Losses of bots',
        '`shardyard status` gives the reason for the latest loss of each kind.',
        [perStep('losses', { ...LOST_BY_BOTS, by: ['kind'] })],
        { asBars: true },
      ),
      graph(
        'Refused sockets',
        "By close code. The gateway proxy's log gives the reason and the fix.",
        [perStep('gatewayProxyRefusals', { by: ['code'] })],
        { asBars: true },
      ),
    ],
  ],
};
