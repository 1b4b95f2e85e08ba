import { GatewayDispatchEvents } from 'discord-api-types/v10';
import { closest } from 'fastest-levenshtein';

const KNOWN_EVENTS: string[] = Object.values(GatewayDispatchEvents);
const UPPER_SNAKE_CASE = /^[A-Z][A-Z\d_]*$/;

/**
 * Throws unless the name is written like a Discord event name. An unknown name in that style is accepted, because
 * Discord adds new events.
 */
export function checkEventName(name: unknown): void {
  if (typeof name === 'string' && UPPER_SNAKE_CASE.test(name)) return;
  const suggestion = closest(String(name).toUpperCase(), KNOWN_EVENTS);
  throw new TypeError(`"${String(name)}" is not an event. Events have Discord's own names, such as ${suggestion}.`);
}

/**
 * The intents that make Discord send each event. The first matching row applies, and any one of its intents is enough.
 */
const INTENTS_BY_EVENT: readonly (readonly [eventName: RegExp, ...intents: string[]])[] = [
  [/^GUILD_MEMBER_/, 'GUILD_MEMBERS'],
  [/^GUILD_(AUDIT_LOG|BAN)_/, 'GUILD_MODERATION'],
  [/^GUILD_(EMOJIS|STICKERS|SOUNDBOARD)_/, 'GUILD_EXPRESSIONS'],
  [/^(GUILD_INTEGRATIONS|INTEGRATION)_/, 'GUILD_INTEGRATIONS'],
  [/^GUILD_SCHEDULED_EVENT_/, 'GUILD_SCHEDULED_EVENTS'],
  [/^WEBHOOKS_UPDATE$/, 'GUILD_WEBHOOKS'],
  [/^INVITE_/, 'GUILD_INVITES'],
  [/^VOICE_(STATE_UPDATE|CHANNEL_EFFECT_SEND)$/, 'GUILD_VOICE_STATES'],
  [/^PRESENCE_UPDATE$/, 'GUILD_PRESENCES'],
  [/^MESSAGE_REACTION_/, 'GUILD_MESSAGE_REACTIONS', 'DIRECT_MESSAGE_REACTIONS'],
  [/^MESSAGE_POLL_/, 'GUILD_MESSAGE_POLLS', 'DIRECT_MESSAGE_POLLS'],
  [/^MESSAGE_DELETE_BULK$/, 'GUILD_MESSAGES'],
  [/^MESSAGE_/, 'GUILD_MESSAGES', 'DIRECT_MESSAGES'],
  [/^TYPING_START$/, 'GUILD_MESSAGE_TYPING', 'DIRECT_MESSAGE_TYPING'],
  [/^AUTO_MODERATION_RULE_/, 'AUTO_MODERATION_CONFIGURATION'],
  [/^AUTO_MODERATION_ACTION_/, 'AUTO_MODERATION_EXECUTION'],
  [/^CHANNEL_PINS_UPDATE$/, 'GUILDS', 'DIRECT_MESSAGES'],
  [/^THREAD_MEMBERS_UPDATE$/, 'GUILDS', 'GUILD_MEMBERS'],
  [/^(GUILD|GUILD_ROLE|CHANNEL|STAGE_INSTANCE)_(CREATE|UPDATE|DELETE)$|^THREAD_|^VOICE_CHANNEL_/, 'GUILDS'],
];

/**
 * Explains why a listener for this event would never be called, or returns undefined if nothing prevents it. `intents`
 * names the enabled intents. The result completes the sentence "Module x listens for EVENT, …".
 */
export function whyListenerCannotFire(event: string, intents: readonly string[]): string | undefined {
  if (!KNOWN_EVENTS.includes(event)) return `which is no known event. Did you mean ${closest(event, KNOWN_EVENTS)}?`;
  const [, ...needed] = INTENTS_BY_EVENT.find(([pattern]) => pattern.test(event)) ?? [];
  if (needed.length === 0 || needed.some((intent) => intents.includes(intent))) return undefined;
  return `but its intent is off. Add ${needed.join(' or ')} to DISCORD_INTENTS.`;
}
