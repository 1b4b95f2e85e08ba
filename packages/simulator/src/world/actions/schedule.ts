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
import { assertExists, getOrThrow } from './get-or-throw.ts';

export function startStage(world: World, guildId: string, channelId: string, topic: string): APIStageInstance {
  const guildState = world.guild(guildId);
  const details = {
    privacy_level: StageInstancePrivacyLevel.GuildOnly,
    discoverable_disabled: true,
    guild_scheduled_event_id: null,
  };
  const stage = { id: world.core.ids.next(), guild_id: guildId, channel_id: channelId, topic, ...details };
  guildState.stageInstances.set(stage.id, stage);
  world.emitEvent(guildState, 'STAGE_INSTANCE_CREATE', stage);
  return stage;
}

export function updateStage(world: World, guildId: string, stageId: string, topic: string): void {
  const guildState = world.guild(guildId);
  const stage = { ...getOrThrow(guildState.stageInstances, stageId, 'stage instance'), topic };
  guildState.stageInstances.set(stageId, stage);
  world.emitEvent(guildState, 'STAGE_INSTANCE_UPDATE', stage);
}

export function endStage(world: World, guildId: string, stageId: string): void {
  const guildState = world.guild(guildId);
  const stage = getOrThrow(guildState.stageInstances, stageId, 'stage instance');
  guildState.stageInstances.delete(stageId);
  world.emitEvent(guildState, 'STAGE_INSTANCE_DELETE', stage);
}

/** Schedules an event in a voice channel. If `channelId` is `null`, the event is outside Discord. */
export function scheduleEvent(world: World, guildId: string, channelId: string | null): APIGuildScheduledEvent {
  const guildState = world.guild(guildId);
  const { ids } = world.core;
  const event = {
    id: ids.next(),
    guild_id: guildId,
    channel_id: channelId,
    creator_id: guildState.guild.owner_id,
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
  guildState.scheduledEvents.set(event.id, event);
  world.emitEvent(guildState, 'GUILD_SCHEDULED_EVENT_CREATE', event);
  return event;
}

/** Changes a scheduled event. Status 3 (completed) or 4 (cancelled) ends it, and no delete event follows. */
export function updateScheduledEvent(
  world: World,
  guildId: string,
  eventId: string,
  changes: { name?: string; status?: number },
): void {
  const guildState = world.guild(guildId);
  const event = { ...getOrThrow(guildState.scheduledEvents, eventId, 'scheduled event'), ...changes };
  guildState.scheduledEvents.set(eventId, event);
  const hasEnded = event.status > GuildScheduledEventStatus.Active;
  if (hasEnded) {
    guildState.scheduledEvents.delete(eventId);
    guildState.subscribers.delete(eventId);
  }
  world.emitEvent(guildState, 'GUILD_SCHEDULED_EVENT_UPDATE', event);
}

export function deleteScheduledEvent(world: World, guildId: string, eventId: string): void {
  const guildState = world.guild(guildId);
  const event = getOrThrow(guildState.scheduledEvents, eventId, 'scheduled event');
  guildState.scheduledEvents.delete(eventId);
  guildState.subscribers.delete(eventId);
  world.emitEvent(guildState, 'GUILD_SCHEDULED_EVENT_DELETE', event);
}

export function setSubscribed(
  world: World,
  guildId: string,
  eventId: string,
  userId: string,
  shouldBeSubscribed = true,
): void {
  const guildState = world.guild(guildId);
  assertExists(guildState.scheduledEvents, eventId, 'scheduled event');
  const users = guildState.subscribers.get(eventId) ?? new Set();
  if (users.has(userId) === shouldBeSubscribed) return;
  if (shouldBeSubscribed) users.add(userId);
  else users.delete(userId);
  guildState.subscribers.set(eventId, users);
  const data = { guild_scheduled_event_id: eventId, user_id: userId, guild_id: guildId };
  world.emitEvent(guildState, `GUILD_SCHEDULED_EVENT_USER_${shouldBeSubscribed ? 'ADD' : 'REMOVE'}`, data);
}
