import { InvalidValueError } from './formats.ts';
import { suggestName } from './suggest-name.ts';

/** The position of each intent's bit: https://discord.com/developers/docs/events/gateway#list-of-intents */
const BIT_OF_INTENT: Readonly<Record<string, number>> = {
  GUILDS: 0,
  GUILD_MEMBERS: 1,
  GUILD_MODERATION: 2,
  GUILD_EXPRESSIONS: 3,
  GUILD_INTEGRATIONS: 4,
  GUILD_WEBHOOKS: 5,
  GUILD_INVITES: 6,
  GUILD_VOICE_STATES: 7,
  GUILD_PRESENCES: 8,
  GUILD_MESSAGES: 9,
  GUILD_MESSAGE_REACTIONS: 10,
  GUILD_MESSAGE_TYPING: 11,
  DIRECT_MESSAGES: 12,
  DIRECT_MESSAGE_REACTIONS: 13,
  DIRECT_MESSAGE_TYPING: 14,
  MESSAGE_CONTENT: 15,
  GUILD_SCHEDULED_EVENTS: 16,
  AUTO_MODERATION_CONFIGURATION: 20,
  AUTO_MODERATION_EXECUTION: 21,
  GUILD_MESSAGE_POLLS: 24,
  DIRECT_MESSAGE_POLLS: 25,
};
/** Discord has renamed these intents, but libraries still offer the old names. */
const BIT_OF_DEPRECATED_NAME = { GUILD_BANS: 2, GUILD_EMOJIS_AND_STICKERS: 3 };

/** Makes `GuildMessages`, `guild-messages` and `GUILD_MESSAGES` equal. */
const normalizeName = (name: string): string => name.toUpperCase().replace(/[^A-Z]/g, '');
const BIT_OF_NORMALIZED_NAME = new Map(
  Object.entries({ ...BIT_OF_INTENT, ...BIT_OF_DEPRECATED_NAME }).map(([name, bit]) => [normalizeName(name), bit]),
);
export const ALL_INTENTS: number = Object.values(BIT_OF_INTENT).reduce((bits, bit) => bits | (1 << bit), 0);
/**
 * The intents of `.env.example`, of the test kit, and of the example bot in the demo. They are more than the default of
 * DISCORD_INTENTS, which holds nothing that must be switched on in the developer portal.
 */
export const STARTER_INTENTS: string =
  'GUILDS,GUILD_MEMBERS,GUILD_MESSAGES,GUILD_MESSAGE_REACTIONS,DIRECT_MESSAGES,MESSAGE_CONTENT';
const MAX_WORDS_PER_NAME = 4;

const DECIMAL_HEX_OR_BINARY = /^(\d+|0x[\da-f]+|0b[01]+)$/i;
const NUMBER_WITH_PUNCTUATION = /\d[,. ]\d{3}\b|-\d|<</;
/** Names that are pasted from code start with a library's enum, as in `GatewayIntentBits.Guilds`. */
const ENUM_PREFIX = /\b(GatewayIntentBits|GatewayIntents|Intents)\./gi;
const WORD = /[\p{L}\d_]+/gu;
const ONLY_LETTERS_AND_UNDERSCORES = /^[a-z_]+$/i;
const ONLY_DIGITS = /^\d+$/;

/** Returns Discord's names for the intents in this bit field. */
export function intentNames(intents: number): string[] {
  return Object.entries(BIT_OF_INTENT).flatMap(([name, bit]) => (intents & (1 << bit) ? [name] : []));
}

function readNumber(text: string): number {
  const bits = Number(text);
  if (bits <= ALL_INTENTS && (bits & ~ALL_INTENTS) === 0) return bits;
  throw new InvalidValueError('sets a bit that is not an intent. Write names instead, such as GUILDS,GUILD_MESSAGES.');
}

function unknownIntent(word: string): InvalidValueError {
  const names = Object.keys(BIT_OF_INTENT);
  const closest = suggestName(normalizeName(word), names.map(normalizeName));
  const suggestion = names.find((name) => normalizeName(name) === closest);
  // The message shows the word only if it is close to an intent. Any other word could be a secret on the wrong line.
  return new InvalidValueError(
    suggestion
      ? `has no intent named "${word}". Did you mean ${suggestion}?`
      : `contains a name that is not an intent. Choose from: ${names.join(', ')}.`,
  );
}

/**
 * Parses DISCORD_INTENTS into a bit field. It accepts a number, or names in upper or lower case with any separator
 * between and inside them.
 */
export function readIntents(text: string): number {
  if (DECIMAL_HEX_OR_BINARY.test(text)) return readNumber(text);
  // In `33,281`, `-1` or `1 << 9`, the punctuation would be taken for a separator, which would give the wrong intents.
  if (NUMBER_WITH_PUNCTUATION.test(text)) throw new InvalidValueError('must be names, or one number in plain digits.');
  const words = text.replace(ENUM_PREFIX, '').match(WORD) ?? [];
  if (words.length === 0) throw unknownIntent('');
  let intents = 0;
  while (words.length > 0) {
    // A name may be written as several words, as in "guild messages". Take the longest run of words that is a name.
    let length = Math.min(MAX_WORDS_PER_NAME, words.length);
    const bitOf = (count: number): number | undefined => {
      const run = words.slice(0, count).join('');
      return ONLY_LETTERS_AND_UNDERSCORES.test(run) ? BIT_OF_NORMALIZED_NAME.get(normalizeName(run)) : undefined;
    };
    while (length > 1 && bitOf(length) === undefined) length--;
    const bit = bitOf(length);
    const [word = ''] = words.splice(0, length);
    if (bit !== undefined) intents |= 1 << bit;
    else if (ONLY_DIGITS.test(word)) intents |= readNumber(word);
    else if (normalizeName(word) !== 'NONE') throw unknownIntent(word);
  }
  return intents;
}
