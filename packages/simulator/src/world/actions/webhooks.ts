import type { APIMessage } from 'discord-api-types/v10';
import type { MessageDraft } from '../messages.ts';
import type { Webhook, World } from '../world.ts';
import { getOrThrow } from './get-or-throw.ts';

/** Creates an incoming webhook in a channel, and sends WEBHOOKS_UPDATE. */
export function createWebhook(world: World, channelId: string, name = 'Webhook'): Webhook {
  const location = world.locateChannel(channelId);
  const { ids, accounts } = world.core;
  const webhook = { id: ids.next(), type: 1 as const, token: accounts.secret(68), name };
  const stored = { ...webhook, channel_id: channelId, guild_id: location.state?.id };
  world.webhooks.set(stored.id, stored);
  world.emitEventIfVisible(location, 'WEBHOOKS_UPDATE', { channel_id: channelId });
  return stored;
}

/** Posts a message through a webhook. Its author is not a real user, and it has no `member`. */
export function postByWebhook(world: World, webhookId: string, content: string | MessageDraft): APIMessage {
  const { id, name, channel_id } = getOrThrow(world.webhooks, webhookId, 'webhook');
  const draft = typeof content === 'string' ? { fields: { content } } : content;
  const author = { id, username: name, discriminator: '0000', global_name: null, avatar: null, bot: true };
  const fields = { ...draft.fields, nonce: undefined, webhook_id: id };
  return world.messages.create(world.locateChannel(channel_id), author, { ...draft, fields });
}

export function deleteWebhook(world: World, webhookId: string): void {
  world.webhooks.delete(webhookId);
}
