import type { APIEmoji, APIGuild, APISticker } from 'discord-api-types/v10';
import { wholeGuild } from '../bot-view.ts';
import type { GuildState } from '../guild-state.ts';
import { emojiShape } from '../shapes.ts';
import type { World } from '../world.ts';
import { trackingAccess } from './access.ts';

/** The bot joins a new guild, which may be down at that moment. */
export function joinGuild(world: World, { unavailable = false }: { unavailable?: boolean } = {}): GuildState {
  const state = world.addGuild();
  state.unavailable = unavailable;
  world.audience.announceGuild(state, true);
  return state;
}

/** The bot is removed: GUILD_DELETE without `unavailable`. */
export function leaveGuild(world: World, guildId: string): void {
  const state = world.guild(guildId);
  world.audience.dispatch('GUILD_DELETE', { id: guildId }, guildId);
  for (const channelId of [...state.channels.keys(), ...state.threads.keys()]) {
    world.messages.dropChannel(channelId);
    world.indexChannel(channelId, undefined);
  }
  world.removeGuild(guildId);
}

/** During an outage the guild sends no events. It comes back with a GUILD_CREATE. */
export function setOutage(world: World, guildId: string, down = true): void {
  const state = world.guild(guildId);
  if (state.unavailable === down) return;
  if (down) world.emit(state, 'GUILD_DELETE', { id: guildId, unavailable: true });
  state.unavailable = down;
  if (!down) world.audience.announceGuild(state, false);
}

export function updateGuild(world: World, guildId: string, changes: Partial<Omit<APIGuild, 'roles'>>): void {
  const state = world.guild(guildId);
  trackingAccess(world, state, () => {
    state.guild = { ...state.guild, ...changes };
    world.emit(state, 'GUILD_UPDATE', wholeGuild(state));
  });
}

/** Replaces the whole list. A string makes a new emoji of that name. */
export function setEmojis(world: World, guildId: string, list: readonly (APIEmoji | string)[]): void {
  const state = world.guild(guildId);
  const emojis = list.map((one) => (typeof one === 'string' ? emojiShape(world.core.ids.next(), one) : one));
  state.guild = { ...state.guild, emojis };
  world.emit(state, 'GUILD_EMOJIS_UPDATE', { guild_id: guildId, emojis });
}

/** Replaces the whole list. A string makes a new sticker of that name. */
export function setStickers(world: World, guildId: string, list: readonly (APISticker | string)[]): void {
  const state = world.guild(guildId);
  const common = { guild_id: guildId, description: null, type: 2, format_type: 1, available: true };
  const stickers = list.map((one) =>
    typeof one === 'string' ? { id: world.core.ids.next(), name: one, tags: one, ...common } : one,
  );
  state.guild = { ...state.guild, stickers };
  world.emit(state, 'GUILD_STICKERS_UPDATE', { guild_id: guildId, stickers });
}
