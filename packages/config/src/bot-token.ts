import { isSnowflake } from '@shardyard/protocol';
import { InvalidValueError } from './formats.ts';

const BOT_PREFIX = /^bot\s+/i;
const TOKEN_CHARACTERS = /^[\w.+/=-]{1,256}$/;
const ONLY_THE_WORD_BOT = /^bot$/i;

export const withoutBotPrefix = (text: string): string => text.replace(BOT_PREFIX, '');

/** Returns the token without the `Bot ` prefix that people often paste with it. */
export function readBotToken(text: string): string {
  const token = withoutBotPrefix(text);
  if (TOKEN_CHARACTERS.test(token) && !ONLY_THE_WORD_BOT.test(token)) return token;
  throw new InvalidValueError(
    'is not a bot token, which is one word of letters, digits, dots, dashes and underscores. ' +
      'Copy it from the Bot page of your application in the Discord developer portal.',
  );
}

/** Returns the bot's user id, which the first part of a token holds in base64. Returns undefined if there is none. */
export function botIdOfToken(token: string): string | undefined {
  const id = Buffer.from(token.split('.')[0] ?? '', 'base64').toString('latin1');
  return isSnowflake(id) ? id : undefined;
}
