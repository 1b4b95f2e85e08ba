import { Rejection } from './formats.ts';
import { likelyMeant } from './spelling.ts';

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
const FORMER_NAMES = { GUILD_BANS: 2, GUILD_EMOJIS_AND_STICKERS: 3 };

const squash = (name: string): string => name.toUpperCase().replace(/[^A-Z]/g, '');
const BIT_OF_SQUASHED = new Map(
  Object.entries({ ...BIT_OF_INTENT, ...FORMER_NAMES }).map(([name, bit]) => [squash(name), bit]),
);
const ALL_BITS = Object.values(BIT_OF_INTENT).reduce((bits, bit) => bits | (1 << bit), 0);
const MOST_WORDS_IN_A_NAME = 4;

export function intentNames(intents: number): string[] {
  return Object.entries(BIT_OF_INTENT).flatMap(([name, bit]) => (intents & (1 << bit) ? [name] : []));
}

function readNumber(text: string): number {
  const bits = Number(text);
  if (bits <= ALL_BITS && (bits & ~ALL_BITS) === 0) return bits;
  throw new Rejection('sets a bit that is no intent. Write names instead, such as GUILDS,GUILD_MESSAGES.');
}

function unknownIntent(word: string): Rejection {
  const names = Object.keys(BIT_OF_INTENT);
  const meant = likelyMeant(squash(word), names.map(squash));
  const suggestion = names.find((name) => squash(name) === meant);
  // Only a near miss is repeated: anything else could be a secret pasted on the wrong line.
  return new Rejection(
    suggestion
      ? `has no intent named "${word}". Did you mean ${suggestion}?`
      : `holds a name that is no intent. Choose from: ${names.join(', ')}.`,
  );
}

/** Reads a number or names in any case, with any separator between and inside the names. */
export function readIntents(text: string): number {
  if (/^(\d+|0x[\da-f]+|0b[01]+)$/i.test(text)) return readNumber(text);
  // In 33,281 or -1 the punctuation would pass for a separator and leave other bits.
  if (/\d[,. ]\d{3}\b|-\d|<</.test(text)) throw new Rejection('must be names, or one number in plain digits.');
  const words = text.replace(/\b(GatewayIntentBits|GatewayIntents|Intents)\./gi, '').match(/[\p{L}\d_]+/gu) ?? [];
  if (words.length === 0) throw unknownIntent('');
  let intents = 0;
  while (words.length > 0) {
    // A space or dash may sit inside a name, so the longest run of words that spells one wins.
    let length = Math.min(MOST_WORDS_IN_A_NAME, words.length);
    const bitOf = (count: number): number | undefined => {
      const run = words.slice(0, count).join('');
      return /^[a-z_]+$/i.test(run) ? BIT_OF_SQUASHED.get(squash(run)) : undefined;
    };
    while (length > 1 && bitOf(length) === undefined) length--;
    const bit = bitOf(length);
    const [word = ''] = words.splice(0, length);
    if (bit !== undefined) intents |= 1 << bit;
    else if (/^\d+$/.test(word)) intents |= readNumber(word);
    else if (squash(word) !== 'NONE') throw unknownIntent(word);
  }
  return intents;
}
