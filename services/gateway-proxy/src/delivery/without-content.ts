import type { Json } from '@shardyard/drc';
import { objectOf, objectsOf } from '../payloads.ts';

/**
 * Returns a guild message as a bot without the MESSAGE_CONTENT intent gets it. The content stays only if the bot wrote
 * the message or is mentioned in it: https://discord.com/developers/docs/events/gateway#message-content-intent
 */
export function withoutContent(message: Json, botUserId: string): Json {
  const repliedTo = objectOf(message.referenced_message);
  const result = repliedTo ? { ...message, referenced_message: withoutContent(repliedTo, botUserId) } : message;
  const involvesBot = [objectOf(message.author), ...objectsOf(message.mentions)].some((user) => user?.id === botUserId);
  return involvesBot
    ? result
    : { ...result, content: '', embeds: [], attachments: [], components: [], poll: undefined };
}
