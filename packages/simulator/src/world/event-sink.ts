import type { GuildState } from './guild-state.ts';

/** Where the world sends its events. The gateway's `Sessions` implements it. */
export interface EventSink {
  /** False if no session would get this guild's events. The caller's event is then counted as undelivered. */
  checkReceivers(guildId: string): boolean;
  dispatch(event: string, data: unknown, guildId?: string): void;
  /** Sends GUILD_CREATE. The gateway builds the payload, because it depends on each session's intents. */
  announceGuild(guildState: GuildState, joined: boolean): void;
}
