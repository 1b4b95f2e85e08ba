import { type APIMessage, AuditLogEvent, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import type { Interactions } from '../../interactions/interactions.ts';
import { createWebhook, postByWebhook } from '../../world/actions/webhooks.ts';
import type { ChannelLocation } from '../../world/guild-state.ts';
import { MENTION_USERS } from '../../world/mentions.ts';
import type { Webhook, World } from '../../world/world.ts';
import { ApiError, orNotFound, validate } from '../errors.ts';
import { parseMessageBody, textSchema } from '../message-body.ts';
import type { Route, RouteRequest } from '../router.ts';
import { audit, queryFlag, requireChannel } from './request-helpers.ts';

const newWebhookSchema = z.object({ name: textSchema(1, 80) });

/**
 * The routes for channel webhooks and interaction responses. Interaction follow-ups use the webhook routes.
 * @see https://discord.com/developers/docs/resources/webhook
 */
export function webhookRoutes(world: World, interactions: Interactions): Route[] {
  const { core, messages, webhooks } = world;
  const isInteraction = ({ params }: RouteRequest): boolean =>
    core.accounts.bots.some(({ id }) => id === params.webhook);

  function webhookOf({ params }: RouteRequest): Webhook {
    const stored = webhooks.get(params.webhook ?? '');
    const channelExists = stored !== undefined && world.findChannel(stored.channel_id) !== undefined;
    const webhook = orNotFound(channelExists ? stored : undefined, 'Webhook');
    if (params.token !== undefined && params.token !== webhook.token)
      throw new ApiError(401, 50027, 'Invalid Webhook Token');
    return webhook;
  }

  function execute(request: RouteRequest): APIMessage | undefined {
    if (isInteraction(request)) return interactions.requireAcknowledged(request).followUp(request);
    const { id } = webhookOf(request);
    const body = parseMessageBody(core, request.body, { files: request.files, defaultMentions: MENTION_USERS });
    const message = postByWebhook(world, id, body);
    return queryFlag(request, 'wait') ? message : undefined;
  }

  function findMessage(request: RouteRequest): { location: ChannelLocation; message: APIMessage } {
    const { id = '' } = request.params;
    if (isInteraction(request)) {
      const interaction = interactions.requireAcknowledged(request);
      return { location: interaction.location, message: interaction.message(id) };
    }
    const webhook = webhookOf(request);
    const message = messages.get(webhook.channel_id, id);
    const webhookMessage = message?.webhook_id === webhook.id ? message : undefined;
    return { location: world.locateChannel(webhook.channel_id), message: orNotFound(webhookMessage, 'Message') };
  }

  function deleteWebhook(request: RouteRequest): void {
    const webhook = webhookOf(request);
    webhooks.delete(webhook.id);
    // A request with the webhook's own token names no user.
    if (request.params.token === undefined) auditWebhook(request, webhook, AuditLogEvent.WebhookDelete);
  }

  function auditWebhook(
    request: RouteRequest,
    { id, guild_id, name, type, channel_id }: Webhook,
    event: AuditLogEvent,
  ): void {
    const side = event === AuditLogEvent.WebhookCreate ? 'after' : 'before';
    if (guild_id) audit(world, request, guild_id, event, { targetId: id, [side]: { name, type, channel_id } });
  }

  const tokenRoute = (method: string, subpath: string, handle: Route['handle']): Route => ({
    on: `${method} /webhooks/:webhook/:token${subpath}`,
    auth: 'none',
    bucket: 'webhook',
    handle,
  });

  return [
    {
      on: 'POST /interactions/:interaction/:token/callback',
      auth: 'none',
      bucket: 'none',
      handle: (request) => interactions.callback(request, queryFlag(request, 'with_response')),
    },
    tokenRoute('POST', '', execute),
    tokenRoute('GET', '', webhookOf),
    tokenRoute('DELETE', '', deleteWebhook),
    tokenRoute('GET', '/messages/:id', (request) => findMessage(request).message),
    tokenRoute('PATCH', '/messages/:id', (request) => {
      const { location, message: before } = findMessage(request);
      const bodyOptions = { files: request.files, before, defaultMentions: MENTION_USERS };
      return messages.update(location, before, parseMessageBody(core, request.body, bodyOptions));
    }),
    tokenRoute('DELETE', '/messages/:id', (request) => {
      const { location, message } = findMessage(request);
      messages.delete(location, message.id);
    }),
    { on: 'GET /webhooks/:webhook', handle: webhookOf },
    { on: 'DELETE /webhooks/:webhook', handle: deleteWebhook },
    {
      on: 'POST /channels/:channel/webhooks',
      handle(request) {
        const { channel } = requireChannel(world, request, Permission.ManageWebhooks);
        const webhook = createWebhook(world, channel.id, validate(newWebhookSchema, request.body).name);
        auditWebhook(request, webhook, AuditLogEvent.WebhookCreate);
        return webhook;
      },
    },
  ];
}
