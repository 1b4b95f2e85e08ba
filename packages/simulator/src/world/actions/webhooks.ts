import type { Webhook, World } from '../world.ts';

export function createWebhook(world: World, channelId: string, name = 'Webhook'): Webhook {
  const place = world.place(channelId);
  const { ids, accounts } = world.core;
  const webhook = { id: ids.next(), type: 1 as const, token: accounts.secret(68), name };
  const stored = { ...webhook, channel_id: channelId, guild_id: place.state?.id };
  world.webhooks.set(stored.id, stored);
  world.emitIn(place, 'WEBHOOKS_UPDATE', { channel_id: channelId });
  return stored;
}

export function deleteWebhook(world: World, webhookId: string): void {
  world.webhooks.delete(webhookId);
}
