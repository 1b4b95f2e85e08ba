import type { APIEmoji, APIGuild, APISticker } from 'discord-api-types/v10';
import { guildWithRoles } from '../bot-view.ts';
import type { GuildState } from '../guild-state.ts';
import { buildEmoji } from '../payloads.ts';
import type { World } from '../world.ts';
import { withAccessEvents } from './channel-access.ts';

/** Adds the bot to a new guild. With `unavailable`, the guild is in an outage at that moment. */
export function joinGuild(world: World, { unavailable = false }: { unavailable?: boolean } = {}): GuildState {
  const guildState = world.addGuild();
  guildState.unavailable = unavailable;
  world.eventSink.announceGuild(guildState, true);
  return guildState;
}

/**
 * Removes the bot from a guild. The GUILD_DELETE has no `unavailable` field.
 * @see https://discord.com/developers/docs/events/gateway-events#guild-delete
 */
export function leaveGuild(world: World, guildId: string): void {
  const guildState = world.guild(guildId);
  world.eventSink.dispatch('GUILD_DELETE', { id: guildId }, guildId);
  for (const channelId of [...guildState.channels.keys(), ...guildState.threads.keys()]) {
    world.messages.dropChannel(channelId);
    world.unregisterChannel(channelId);
  }
  world.removeGuild(guildId);
}

/** Starts or ends an outage. An unavailable guild sends no events, and sends GUILD_CREATE when it returns. */
export function setOutage(world: World, guildId: string, isUnavailable = true): void {
  const guildState = world.guild(guildId);
  if (guildState.unavailable === isUnavailable) return;
  if (isUnavailable) world.emitEvent(guildState, 'GUILD_DELETE', { id: guildId, unavailable: true });
  guildState.unavailable = isUnavailable;
  if (!isUnavailable) world.eventSink.announceGuild(guildState, false);
}

export function updateGuild(world: World, guildId: string, changes: Partial<Omit<APIGuild, 'roles'>>): void {
  const guildState = world.guild(guildId);
  withAccessEvents(world, guildState, () => {
    guildState.guild = { ...guildState.guild, ...changes };
    world.emitEvent(guildState, 'GUILD_UPDATE', guildWithRoles(guildState));
  });
}

/** Replaces all emojis of a guild. A string in the list creates an emoji with that name. */
export function setEmojis(world: World, guildId: string, list: readonly (APIEmoji | string)[]): void {
  const guildState = world.guild(guildId);
  const emojis = list.map((item) => (typeof item === 'string' ? buildEmoji(world.core.ids.next(), item) : item));
  guildState.guild = { ...guildState.guild, emojis };
  world.emitEvent(guildState, 'GUILD_EMOJIS_UPDATE', { guild_id: guildId, emojis });
}

/** Replaces all stickers of a guild. A string in the list creates a sticker with that name. */
export function setStickers(world: World, guildId: string, list: readonly (APISticker | string)[]): void {
  const guildState = world.guild(guildId);
  const common = { guild_id: guildId, description: null, type: 2, format_type: 1, available: true };
  const stickers = list.map((item) =>
    typeof item === 'string' ? { id: world.core.ids.next(), name: item, tags: item, ...common } : item,
  );
  guildState.guild = { ...guildState.guild, stickers };
  world.emitEvent(guildState, 'GUILD_STICKERS_UPDATE', { guild_id: guildId, stickers });
}
