import type { Json } from '@shardyard/drc';
import { partitionOf } from '@shardyard/protocol';
import { inChunks, retryRedis } from '@shardyard/redis';
import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import type { BotShard } from '../bot-shard.ts';
import type { SessionSettings } from '../delivery/progress.ts';
import type { ProxyDeps } from '../proxy-deps.ts';
import { buildGuildCreate } from '../snapshot/guild-create.ts';
import type { Snapshot } from '../snapshot/snapshot.ts';
import type { Dispatch, Dispatcher } from '../socket/dispatcher.ts';

/** This many guilds are read and held in memory at a time. */
const GUILDS_PER_PAGE = 50;

export interface SendGuildsOptions {
  readonly sessionId: string;
  readonly shard: BotShard;
  readonly settings: SessionSettings;
  readonly botUser: Json;
  readonly snapshot: Snapshot;
  readonly dispatcher: Dispatcher;
  /** Is filled with each guild that the bot now knows, and whether it is available. */
  readonly guilds: Map<string, boolean>;
  readonly signal: AbortSignal;
}

/** Sends READY and then the guilds: https://discord.com/developers/docs/events/gateway-events#ready */
export async function sendReadyAndGuilds(deps: ProxyDeps, options: SendGuildsOptions): Promise<void> {
  const { broker, guildReader } = deps;
  const { sessionId, shard, settings, botUser, snapshot, dispatcher, guilds, signal } = options;
  const retry = <Result>(action: () => Promise<Result>): Promise<Result> =>
    retryRedis(broker, { doing: 'reading guilds for a bot', signal }, action);

  const guildIds = await retry(() => snapshot.guildIds());
  for (const id of guildIds) guilds.set(id, false);
  const ready = {
    v: 10,
    user: botUser,
    guilds: guildIds.map((id) => ({ id, unavailable: true })),
    session_id: sessionId,
    resume_gateway_url: deps.resumeUrl,
    shard: [shard.id, shard.count],
    application: await deps.application,
    // Discord does not document this field, but Eris, JDA and others fail without it.
    private_channels: [],
  };
  await dispatcher.sendWhenRoom([{ t: 'READY', d: JSON.stringify(ready) }]);
  if (!(settings.intents & Intent.Guilds)) return;

  async function buildPage(pageIds: readonly string[]): Promise<Dispatch[]> {
    const wantsMembers = (settings.intents & Intent.GuildMembers) !== 0;
    const wantsPresences = (settings.intents & Intent.GuildPresences) !== 0;
    const page = await snapshot.readGuilds(pageIds, String(botUser.id), wantsMembers);
    const events = page.map(async (contents, index): Promise<Dispatch> => {
      const id = pageIds[index] as string;
      const userIds = wantsPresences ? [...contents.lists.members.keys()] : [];
      const presences = await guildReader.readSome('presences', id, userIds);
      const guild = buildGuildCreate(contents, presences, settings.largeThreshold);
      guilds.set(id, guild !== undefined);
      // Discord also reports a guild that is in an outage, so that the library does not keep waiting for it.
      if (!guild) return { t: 'GUILD_DELETE', d: JSON.stringify({ id, unavailable: true }) };
      return { t: 'GUILD_CREATE', d: JSON.stringify(guild) };
    });
    return Promise.all(events);
  }

  // The guilds of one page then share a partition, so the snapshot reads only that partition's annotations.
  const byPartition = Array.from({ length: broker.partitions }, (): string[] => []);
  for (const id of guildIds) byPartition[partitionOf(id, broker.partitions)]?.push(id);
  for (const pageIds of inChunks(byPartition.flat(), GUILDS_PER_PAGE)) {
    await dispatcher.sendWhenRoom(await retry(() => buildPage(pageIds)));
  }
}
