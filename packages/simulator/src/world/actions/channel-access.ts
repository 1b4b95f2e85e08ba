import { channelView, visibleThreads } from '../bot-view.ts';
import type { GuildState } from '../guild-state.ts';
import { canSee } from '../permissions.ts';
import type { World } from '../world.ts';

/**
 * Runs `change`, and then sends the events for each channel that the bot gained or lost access to.
 * `announcedChannelId` names a channel for which `change` sends its own CHANNEL_UPDATE. Discord sends no event for a
 * thread that the bot can no longer see.
 * @see https://discord.com/developers/docs/topics/threads
 */
export function withAccessEvents<T>(
  world: World,
  guildState: GuildState,
  change: () => T,
  announcedChannelId?: string,
): T {
  const botId = world.botUser.id;
  const wasVisibleById = new Map(
    [...guildState.channels].map(([id, channel]) => [id, canSee(guildState, botId, channel)]),
  );
  const threadsVisibleBefore = new Set(visibleThreads(guildState, botId).map(({ id }) => id));
  const result = change();
  const channelIdsToSync = new Set<string | null | undefined>();
  for (const channel of guildState.channels.values()) {
    const isVisible = canSee(guildState, botId, channel);
    const isNewChannel = !wasVisibleById.has(channel.id);
    if (isNewChannel || isVisible === wasVisibleById.get(channel.id)) continue;
    if (channel.id !== announcedChannelId)
      world.emitEvent(guildState, 'CHANNEL_UPDATE', channelView(guildState, channel, botId));
    if (isVisible) channelIdsToSync.add(channel.id);
  }
  for (const thread of visibleThreads(guildState, botId))
    if (!threadsVisibleBefore.has(thread.id)) channelIdsToSync.add(thread.parent_id);
  if (channelIdsToSync.size > 0) syncThreads(world, guildState.id, [...channelIdsToSync] as string[]);
  return result;
}

/**
 * Sends THREAD_LIST_SYNC for some parent channels, or for the whole guild.
 * @see https://discord.com/developers/docs/events/gateway-events#thread-list-sync
 */
export function syncThreads(world: World, guildId: string, parentIds?: string[]): void {
  const guildState = world.guild(guildId);
  const botId = world.botUser.id;
  const threads = visibleThreads(guildState, botId).filter(
    ({ parent_id }) => parentIds?.includes(parent_id ?? '') ?? true,
  );
  const members = threads.flatMap(({ id }) => guildState.threadMembers.get(id)?.get(botId) ?? []);
  world.emitEvent(guildState, 'THREAD_LIST_SYNC', { guild_id: guildId, channel_ids: parentIds, threads, members });
}
