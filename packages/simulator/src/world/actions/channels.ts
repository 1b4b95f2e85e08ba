import { ChannelType, OverwriteType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { channelView } from '../bot-view.ts';
import type { Channel, GuildState } from '../guild-state.ts';
import { buildChannel } from '../payloads.ts';
import type { World } from '../world.ts';
import { withAccessEvents } from './channel-access.ts';
import { deleteThread, removeThreadState, updateThread } from './threads.ts';
import { setVoiceState } from './voice.ts';

function requireGuildChannel(world: World, channelId: string): { state: GuildState; channel: Channel } {
  const { state: guildState, channel } = world.locateChannel(channelId);
  if (!guildState) throw new Error(`Channel ${channelId} is a DM, which cannot be changed.`);
  return { state: guildState, channel };
}

/** Creates a guild channel, by default a text channel, and sends CHANNEL_CREATE. */
export function createChannel(world: World, guildId: string, fields: Partial<Channel> = {}): Channel {
  const guildState = world.guild(guildId);
  const name = world.random.words(2).replace(' ', '-');
  const type = fields.type ?? ChannelType.GuildText;
  const channel = { ...buildChannel(world.core.ids.next(), guildId, type, name, guildState.channels.size), ...fields };
  world.registerChannel(channel.id, guildId);
  withAccessEvents(world, guildState, () => {
    guildState.channels.set(channel.id, channel);
    world.emitEvent(guildState, 'CHANNEL_CREATE', channelView(guildState, channel, world.botUser.id));
  });
  return channel;
}

export function updateChannel(world: World, channelId: string, changes: Partial<Channel>): Channel {
  const { state: guildState, channel: before } = requireGuildChannel(world, channelId);
  if (before.thread_metadata) return updateThread(world, channelId, changes);
  const channel = { ...before, ...changes };
  const change = (): void => {
    guildState.channels.set(channelId, channel);
    world.emitEvent(guildState, 'CHANNEL_UPDATE', channelView(guildState, channel, world.botUser.id));
  };
  withAccessEvents(world, guildState, change, channelId);
  return channel;
}

/** Hides a channel from the bot with an overwrite that denies VIEW_CHANNEL, or removes that overwrite. */
export function setChannelHidden(world: World, channelId: string, hidden = true): Channel {
  const { id } = world.botUser;
  const others =
    world.locateChannel(channelId).channel.permission_overwrites?.filter((overwrite) => overwrite.id !== id) ?? [];
  const deny = { id, type: OverwriteType.Member, allow: '0', deny: String(Permission.ViewChannel) };
  return updateChannel(world, channelId, { permission_overwrites: hidden ? [...others, deny] : others });
}

/**
 * Deletes a channel. Its threads, messages, stage instance and scheduled events are deleted too, without events of
 * their own.
 */
export function deleteChannel(world: World, channelId: string): Channel {
  const { state: guildState, channel } = requireGuildChannel(world, channelId);
  if (channel.thread_metadata) {
    deleteThread(world, channelId);
    return channel;
  }
  for (const voice of [...guildState.voiceStates.values()]) {
    if (voice.channel_id === channelId) setVoiceState(world, guildState.id, voice.user_id, null);
  }
  for (const child of [...guildState.channels.values()]) {
    if (child.parent_id === channelId) updateChannel(world, child.id, { parent_id: null });
  }
  const view = channelView(guildState, channel, world.botUser.id);
  withAccessEvents(world, guildState, () => {
    for (const thread of guildState.threads.values())
      if (thread.parent_id === channelId) removeThreadState(world, guildState, thread.id);
    for (const owned of [guildState.stageInstances, guildState.scheduledEvents]) {
      for (const [id, { channel_id }] of owned) if (channel_id === channelId) owned.delete(id);
    }
    guildState.channels.delete(channelId);
    guildState.voiceInfo.delete(channelId);
    world.messages.dropChannel(channelId);
    world.unregisterChannel(channelId);
    world.emitEvent(guildState, 'CHANNEL_DELETE', view);
  });
  return channel;
}
