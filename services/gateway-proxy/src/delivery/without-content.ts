import type { Json } from '@shardyard/drc';
import { objectOf, objectsOf } from '../payloads.ts';

const EMPTY_CONTENT = { content: '', embeds: [], attachments: [], components: [], poll: undefined };

/** A field that the message lacks is not added, because a library would take it for an edit. */
function emptyContent(message: Json): Json {
  const emptied = Object.entries(EMPTY_CONTENT).filter(([field]) => field in message);
  // A forwarded message has the content of the original in its snapshots.
  const snapshots = objectsOf(message.message_snapshots).map((snapshot) => ({
    ...snapshot,
    message: emptyContent(objectOf(snapshot.message) ?? {}),
  }));
  return { ...message, ...Object.fromEntries(emptied), ...(snapshots.length > 0 && { message_snapshots: snapshots }) };
}

/**
 * Returns a guild message as a bot without the MESSAGE_CONTENT intent gets it. The content stays only if the bot wrote
 * the message or is mentioned in it: https://discord.com/developers/docs/events/gateway#message-content-intent
 */
export function withoutContent(message: Json, botUserId: string): Json {
  const repliedTo = objectOf(message.referenced_message);
  const result = repliedTo ? { ...message, referenced_message: withoutContent(repliedTo, botUserId) } : message;
  const involvesBot = [objectOf(message.author), ...objectsOf(message.mentions)].some((user) => user?.id === botUserId);
  return involvesBot ? result : emptyContent(result);
}

/** For each event type that has users' content, the function that removes it. */
export const CONTENT_REMOVERS: ReadonlyMap<string, (data: Json, botUserId: string) => Json> = new Map([
  ['MESSAGE_CREATE', withoutContent],
  ['MESSAGE_UPDATE', withoutContent],
  ['AUTO_MODERATION_ACTION_EXECUTION', (data: Json) => ({ ...data, content: '', matched_content: null })],
]);
