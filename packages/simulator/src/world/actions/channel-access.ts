import { channelView, visibleThreads } from '../bot-view.ts';
import type { GuildState } from '../guild-state.ts';
import { canSee } from '../permissions.ts';
import type { World } from '../world.ts';

/**
 * Runs `change`, and then sends the events for each channel that the bot gained or lost access to. `announced` is a
 * channel for which `change` sends its own CHANNEL_UPDATE. Discord sends no event for a thread that the bot can no
 * longer see.
 * @see https://discord.com/developers/docs/topics/threads
 */
export function withAccessEvents<T>(world: World, state: GuildState, change: () => T, announced?: string): T {
  const botId = world.botUser.id;
  const couldSee = new Map([...state.channels].map(([id, channel]) => [id, canSee(state, botId, channel)]));
  const sawThreads = new Set(visibleThreads(state, botId).map(({ id }) => id));
  const result = change();
  const gained = new Set<string | null | undefined>();
  for (const channel of state.channels.values()) {
    const sees = canSee(state, botId, channel);
    if (sees === (couldSee.get(channel.id) ?? sees)) continue;
    if (channel.id !== announced) world.emit(state, 'CHANNEL_UPDATE', channelView(state, channel, botId));
    if (sees) gained.add(channel.id);
  }
  for (const thread of visibleThreads(state, botId)) if (!sawThreads.has(thread.id)) gained.add(thread.parent_id);
  if (gained.size > 0) syncThreads(world, state.id, [...gained] as string[]);
  return result;
}

/**
 * Sends THREAD_LIST_SYNC for some parent channels, or for the whole guild.
 * @see https://discord.com/developers/docs/events/gateway-events#thread-list-sync
 */
export function syncThreads(world: World, guildId: string, parentIds?: string[]): void {
  const state = world.guild(guildId);
  const botId = world.botUser.id;
  const threads = visibleThreads(state, botId).filter(({ parent_id }) => parentIds?.includes(parent_id ?? '') ?? true);
  const members = threads.flatMap(({ id }) => state.threadMembers.get(id)?.get(botId) ?? []);
  world.emit(state, 'THREAD_LIST_SYNC', { guild_id: guildId, channel_ids: parentIds, threads, members });
}
