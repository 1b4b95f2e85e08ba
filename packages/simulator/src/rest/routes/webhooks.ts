import { type APIMessage, PermissionFlagsBits as Can } from 'discord-api-types/v10';
import { z } from 'zod';
import type { Interactions } from '../../interactions/interactions.ts';
import { createWebhook, postByWebhook } from '../../world/actions/webhooks.ts';
import { MENTION_USERS } from '../../world/mentions.ts';
import type { Place, Webhook, World } from '../../world/world.ts';
import { checked, found, Refusal } from '../errors.ts';
import { readMessage, text } from '../message-body.ts';
import type { Call, Route } from '../router.ts';
import { placeOf, queryFlag } from './access.ts';

const named = z.object({ name: text(1, 80) });

/**
 * The routes for channel webhooks and interaction responses. Interaction follow-ups use the webhook routes.
 * @see https://discord.com/developers/docs/resources/webhook
 */
export function webhookRoutes(world: World, interactions: Interactions): Route[] {
  const { core, messages, webhooks } = world;
  const isInteraction = ({ params }: Call): boolean => core.accounts.bots.some(({ id }) => id === params.webhook);

  function webhookOf({ params }: Call): Webhook {
    const stored = webhooks.get(params.webhook ?? '');
    const webhook = found(stored && world.findChannel(stored.channel_id) && stored, 'Webhook');
    if ((params.token ?? webhook.token) !== webhook.token) throw new Refusal(401, 50027, 'Invalid Webhook Token');
    return webhook;
  }

  function execute(call: Call): APIMessage | undefined {
    if (isInteraction(call)) return interactions.acknowledged(call).followUp(call);
    const { id } = webhookOf(call);
    const body = readMessage(core, call.body, { files: call.files, defaultMentions: MENTION_USERS });
    const message = postByWebhook(world, id, body);
    return queryFlag(call, 'wait') ? message : undefined;
  }

  function target(call: Call): { place: Place; message: APIMessage } {
    const { id = '' } = call.params;
    if (isInteraction(call)) {
      const exchange = interactions.acknowledged(call);
      return { place: exchange.place, message: exchange.message(id) };
    }
    const webhook = webhookOf(call);
    const message = messages.get(webhook.channel_id, id);
    const own = message?.webhook_id === webhook.id ? message : undefined;
    return { place: world.place(webhook.channel_id), message: found(own, 'Message') };
  }

  const byToken = (on: string, handle: Route['handle']): Route => ({
    on: on.replace(' ', ' /webhooks/:webhook/:token'),
    auth: 'none',
    bucket: 'webhook',
    handle,
  });

  return [
    {
      on: 'POST /interactions/:interaction/:token/callback',
      auth: 'none',
      bucket: 'none',
      handle: (call) => interactions.callback(call, queryFlag(call, 'with_response')),
    },
    byToken('POST ', execute),
    byToken('GET ', webhookOf),
    byToken('DELETE ', (call) => void webhooks.delete(webhookOf(call).id)),
    byToken('GET /messages/:id', (call) => target(call).message),
    byToken('PATCH /messages/:id', (call) => {
      const { place, message: before } = target(call);
      const context = { files: call.files, before, defaultMentions: MENTION_USERS };
      return messages.update(place, before, readMessage(core, call.body, context));
    }),
    byToken('DELETE /messages/:id', (call) => {
      const { place, message } = target(call);
      messages.delete(place, message.id);
    }),
    { on: 'GET /webhooks/:webhook', handle: webhookOf },
    { on: 'DELETE /webhooks/:webhook', handle: (call) => void webhooks.delete(webhookOf(call).id) },
    {
      on: 'POST /channels/:channel/webhooks',
      handle: (call) =>
        createWebhook(world, placeOf(world, call, Can.ManageWebhooks).channel.id, checked(named, call.body).name),
    },
  ];
}
