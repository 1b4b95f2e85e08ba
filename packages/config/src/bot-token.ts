import { isSnowflake } from '@shardyard/protocol';
import { Rejection } from './formats.ts';

export const withoutBotPrefix = (text: string): string => text.replace(/^bot\s+/i, '');

/** Returns the bare token, however it was pasted. */
export function readBotToken(text: string): string {
  const token = withoutBotPrefix(text);
  if (/^[\w.+/=-]{1,256}$/.test(token) && !/^bot$/i.test(token)) return token;
  throw new Rejection(
    'is not a bot token, which is one word of letters, digits, dots, dashes and underscores. ' +
      'Copy it from the Bot page of your application in the Discord developer portal.',
  );
}

/** A token begins with the bot's user id in base64. */
export function botIdOfToken(token: string): string | undefined {
  const id = Buffer.from(token.split('.')[0] ?? '', 'base64').toString('latin1');
  return isSnowflake(id) ? id : undefined;
}
