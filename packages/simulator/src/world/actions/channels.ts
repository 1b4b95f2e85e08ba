import { ChannelType, OverwriteType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { channelView } from '../bot-view.ts';
import type { Channel, GuildState } from '../guild-state.ts';
import { buildChannel } from '../payloads.ts';
import type { World } from '../world.ts';
import { withAccessEvents } from './channel-access.ts';
import { deleteThread, removeThreadState, updateThread } from './threads.ts';
import { setVoiceState } from './voice.ts';

function requireGuildChannel(world: World, channelId: string): { state: GuildState; channel: Channel } {
  const { state, channel } = world.place(channelId);
  if (!state) throw new Error(`Channel ${channelId} is a DM, which cannot be changed.`);
  return { state, channel };
}

/** Creates a guild channel, by default a text channel, and sends CHANNEL_CREATE. */
export function createChannel(world: World, guildId: string, fields: Partial<Channel> = {}): Channel {
  const state = world.guild(guildId);
  const name = world.random.words(2).replace(' ', '-');
  const type = fields.type ?? ChannelType.GuildText;
  const channel = { ...buildChannel(world.core.ids.next(), guildId, type, name, state.channels.size), ...fields };
  world.indexChannel(channel.id, guildId);
  withAccessEvents(world, state, () => {
    state.channels.set(channel.id, channel);
    world.emit(state, 'CHANNEL_CREATE', channelView(state, channel, world.botUser.id));
  });
  return channel;
}

export function updateChannel(world: World, channelId: string, changes: Partial<Channel>): Channel {
  const { state, channel: before } = requireGuildChannel(world, channelId);
  if (before.thread_metadata) return updateThread(world, channelId, changes);
  const channel = { ...before, ...changes };
  const change = (): void => {
    state.channels.set(channelId, channel);
    world.emit(state, 'CHANNEL_UPDATE', channelView(state, channel, world.botUser.id));
  };
  withAccessEvents(world, state, change, channelId);
  return channel;
}

/** Hides a channel from the bot with an overwrite that denies VIEW_CHANNEL, or removes that overwrite. */
export function setChannelHidden(world: World, channelId: string, hidden = true): Channel {
  const { id } = world.botUser;
  const others = world.place(channelId).channel.permission_overwrites?.filter((overwrite) => overwrite.id !== id) ?? [];
  const deny = { id, type: OverwriteType.Member, allow: '0', deny: String(Permission.ViewChannel) };
  return updateChannel(world, channelId, { permission_overwrites: hidden ? [...others, deny] : others });
}

/**
 * Deletes a channel. Its threads, messages, stage instance and scheduled events are deleted too, without events of
 * their own.
 */
export function deleteChannel(world: World, channelId: string): Channel {
  const { state, channel } = requireGuildChannel(world, channelId);
  if (channel.thread_metadata) {
    deleteThread(world, channelId);
    return channel;
  }
  for (const voice of [...state.voiceStates.values()]) {
    if (voice.channel_id === channelId) setVoiceState(world, state.id, voice.user_id, null);
  }
  for (const child of [...state.channels.values()]) {
    if (child.parent_id === channelId) updateChannel(world, child.id, { parent_id: null });
  }
  const view = channelView(state, channel, world.botUser.id);
  withAccessEvents(world, state, () => {
    for (const thread of state.threads.values())
      if (thread.parent_id === channelId) removeThreadState(world, state, thread.id);
    for (const owned of [state.stageInstances, state.scheduledEvents]) {
      for (const [id, { channel_id }] of owned) if (channel_id === channelId) owned.delete(id);
    }
    state.channels.delete(channelId);
    state.voiceInfo.delete(channelId);
    world.messages.dropChannel(channelId);
    world.indexChannel(channelId, undefined);
    world.emit(state, 'CHANNEL_DELETE', view);
  });
  return channel;
}
