// Actions for stage instances and scheduled events.
// https://discord.com/developers/docs/resources/stage-instance
// https://discord.com/developers/docs/resources/guild-scheduled-event
import {
  type APIGuildScheduledEvent,
  type APIStageInstance,
  GuildScheduledEventEntityType,
  GuildScheduledEventPrivacyLevel,
  GuildScheduledEventStatus,
  StageInstancePrivacyLevel,
} from 'discord-api-types/v10';
import { discordTime } from '../snowflakes.ts';
import type { World } from '../world.ts';
import { getOrThrow } from './get-or-throw.ts';

export function startStage(world: World, guildId: string, channelId: string, topic: string): APIStageInstance {
  const state = world.guild(guildId);
  const details = {
    privacy_level: StageInstancePrivacyLevel.GuildOnly,
    discoverable_disabled: true,
    guild_scheduled_event_id: null,
  };
  const stage = { id: world.core.ids.next(), guild_id: guildId, channel_id: channelId, topic, ...details };
  state.stageInstances.set(stage.id, stage);
  world.emit(state, 'STAGE_INSTANCE_CREATE', stage);
  return stage;
}

export function updateStage(world: World, guildId: string, stageId: string, topic: string): void {
  const state = world.guild(guildId);
  const stage = { ...getOrThrow(state.stageInstances, stageId, 'stage instance'), topic };
  state.stageInstances.set(stageId, stage);
  world.emit(state, 'STAGE_INSTANCE_UPDATE', stage);
}

export function endStage(world: World, guildId: string, stageId: string): void {
  const state = world.guild(guildId);
  const stage = getOrThrow(state.stageInstances, stageId, 'stage instance');
  state.stageInstances.delete(stageId);
  world.emit(state, 'STAGE_INSTANCE_DELETE', stage);
}

/** Schedules an event in a voice channel. If `channelId` is `null`, the event is outside Discord. */
export function scheduleEvent(world: World, guildId: string, channelId: string | null): APIGuildScheduledEvent {
  const state = world.guild(guildId);
  const { ids } = world.core;
  const event = {
    id: ids.next(),
    guild_id: guildId,
    channel_id: channelId,
    creator_id: state.guild.owner_id,
    name: world.random.words(3),
    description: null,
    scheduled_start_time: discordTime(ids.unixMs() + 3_600_000),
    scheduled_end_time: discordTime(ids.unixMs() + 7_200_000),
    privacy_level: GuildScheduledEventPrivacyLevel.GuildOnly,
    status: GuildScheduledEventStatus.Scheduled,
    entity_type: channelId ? GuildScheduledEventEntityType.Voice : GuildScheduledEventEntityType.External,
    entity_id: null,
    entity_metadata: channelId ? null : { location: world.random.words(2) },
    recurrence_rule: null,
  } as APIGuildScheduledEvent;
  state.scheduledEvents.set(event.id, event);
  world.emit(state, 'GUILD_SCHEDULED_EVENT_CREATE', event);
  return event;
}

/** Changes a scheduled event. Status 3 (completed) or 4 (cancelled) ends it, and no delete event follows. */
export function updateScheduledEvent(
  world: World,
  guildId: string,
  eventId: string,
  changes: { name?: string; status?: number },
): void {
  const state = world.guild(guildId);
  const event = { ...getOrThrow(state.scheduledEvents, eventId, 'scheduled event'), ...changes };
  state.scheduledEvents.set(eventId, event);
  if (event.status > GuildScheduledEventStatus.Active && state.scheduledEvents.delete(eventId)) {
    state.subscribers.delete(eventId);
  }
  world.emit(state, 'GUILD_SCHEDULED_EVENT_UPDATE', event);
}

export function deleteScheduledEvent(world: World, guildId: string, eventId: string): void {
  const state = world.guild(guildId);
  const event = getOrThrow(state.scheduledEvents, eventId, 'scheduled event');
  state.scheduledEvents.delete(eventId);
  state.subscribers.delete(eventId);
  world.emit(state, 'GUILD_SCHEDULED_EVENT_DELETE', event);
}

export function setSubscribed(world: World, guildId: string, eventId: string, userId: string, present = true): void {
  const state = world.guild(guildId);
  getOrThrow(state.scheduledEvents, eventId, 'scheduled event');
  const users = state.subscribers.get(eventId) ?? new Set();
  if (users.has(userId) === present) return;
  if (present) users.add(userId);
  else users.delete(userId);
  state.subscribers.set(eventId, users);
  const data = { guild_scheduled_event_id: eventId, user_id: userId, guild_id: guildId };
  world.emit(state, `GUILD_SCHEDULED_EVENT_USER_${present ? 'ADD' : 'REMOVE'}`, data);
}
