import type { IncomingEvent, ModuleSet } from '@shardyard/bot';
import type { Log } from '@shardyard/protocol';
import { type APIMessage, MessageType } from 'discord-api-types/v10';

/**
 * Whether Discord has removed the content of a message that a user wrote in a guild. Nobody can send a message that has
 * nothing at all: https://discord.com/developers/docs/events/gateway#message-content-intent
 */
function isWithoutContent(message: Partial<APIMessage> & { guild_id?: string }): boolean {
  if (message.content !== '' || !message.guild_id || message.author?.bot) return false;
  const { type, embeds, attachments, components, sticker_items, message_snapshots, poll, activity } = message;
  const isWritten = type === MessageType.Default || type === MessageType.Reply;
  const lists = [embeds, attachments, components, sticker_items, message_snapshots];
  return isWritten && !poll && !activity && !lists.some((list) => list?.length);
}

/**
 * Warns once when a module gets a message without its content. It looks at the messages and not at DISCORD_INTENTS,
 * because the gateway may have been given other intents than this process.
 */
export class ContentWarning {
  readonly #log: Log;
  #hasWarned = false;

  constructor(log: Log) {
    this.#log = log;
  }

  check({ type, data }: IncomingEvent, modules: ModuleSet): void {
    if (this.#hasWarned || type !== 'MESSAGE_CREATE' || !isWithoutContent(data)) return;
    const listener = modules.listenersOf(type).find((hook) => hook.type === type);
    if (!listener) return;
    this.#hasWarned = true;
    this.#log.warn(
      {},
      `Module ${listener.module} listens for MESSAGE_CREATE, but messages in servers arrive without content unless they ` +
        'mention the bot. If it needs their text, switch on the Message Content Intent in the Discord developer ' +
        'portal, and add MESSAGE_CONTENT to DISCORD_INTENTS.',
    );
  }
}
