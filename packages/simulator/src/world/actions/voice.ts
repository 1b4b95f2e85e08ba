import type { APIVoiceState } from 'discord-api-types/v10';
import type { World } from '../world.ts';
import { withAccessEvents } from './channel-access.ts';

/** Moves a user into a voice channel. If `channelId` is `null`, the user leaves voice. */
export function setVoiceState(
  world: World,
  guildId: string,
  userId: string,
  channelId: string | null,
  fields: Partial<APIVoiceState> = {},
): void {
  const guildState = world.guild(guildId);
  const voice: APIVoiceState = {
    guild_id: guildId,
    user_id: userId,
    session_id: world.random.hex(32),
    deaf: false,
    mute: false,
    self_deaf: false,
    self_mute: false,
    self_video: false,
    suppress: false,
    request_to_speak_timestamp: null,
    ...guildState.voiceStates.get(userId),
    ...fields,
    channel_id: channelId,
  };
  withAccessEvents(world, guildState, () => {
    if (channelId) guildState.voiceStates.set(userId, voice);
    else guildState.voiceStates.delete(userId);
    world.emitEvent(guildState, 'VOICE_STATE_UPDATE', { ...voice, member: guildState.members.get(userId) });
  });
}

export function setVoiceStatus(world: World, channelId: string, status: string | null): void {
  const location = world.locateChannel(channelId);
  location.state?.voiceInfo.set(channelId, { ...location.state.voiceInfo.get(channelId), status });
  world.emitEventIfVisible(location, 'VOICE_CHANNEL_STATUS_UPDATE', { id: channelId, status });
}

export function setVoiceStartTime(world: World, channelId: string, unixSeconds: number | null): void {
  const location = world.locateChannel(channelId);
  location.state?.voiceInfo.set(channelId, {
    ...location.state.voiceInfo.get(channelId),
    voice_start_time: unixSeconds,
  });
  world.emitEventIfVisible(location, 'VOICE_CHANNEL_START_TIME_UPDATE', {
    id: channelId,
    voice_start_time: unixSeconds,
  });
}
