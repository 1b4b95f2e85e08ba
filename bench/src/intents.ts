/** Guilds, members, presences, messages, typing and message content. */
export const DISCORD_INTENTS: string = String(1 | 2 | 256 | 512 | 2048 | 32768);
