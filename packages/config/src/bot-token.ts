import { isSnowflake } from '@shardyard/protocol';
import { InvalidValueError } from './formats.ts';

export const withoutBotPrefix = (text: string): string => text.replace(/^bot\s+/i, '');

/** Returns the token without the `Bot ` prefix that people often paste with it. */
export function readBotToken(text: string): string {
  const token = withoutBotPrefix(text);
  if (/^[\w.+/=-]{1,256}$/.test(token) && !/^bot$/i.test(token)) return token;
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
