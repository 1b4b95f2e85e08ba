import type * as Discordeno from '@discordeno/types';
import type { BigString, Camelize } from '@discordeno/types';
import { type APIModalInteractionResponseCallbackData, InteractionResponseType } from 'discord-api-types/v10';
import { toImageData } from '../image-data.ts';
import { type MessageInput, type MessageUse, type ReplyInput, toMessageRequest } from '../message-input.ts';
import { withQuery } from '../query.ts';
import type { RequestOptions, Requests } from '../requests.ts';

type Message = Camelize<Discordeno.DiscordMessage>;
type Edit = MessageInput<Discordeno.InteractionCallbackData & Pick<Discordeno.EditMessage, 'attachments'>>;
type Reply = ReplyInput<Discordeno.InteractionCallbackData>;
type InThread = { threadId?: BigString };

/** Webhooks, and the responses to interactions, which use the same routes. */
export interface WebhookMethods {
  /** `avatar` is a data URI, or a URL that this process downloads. */
  createWebhook: (
    channelId: BigString,
    options: Discordeno.CreateWebhook,
    reason?: string,
  ) => Promise<Camelize<Discordeno.DiscordWebhook>>;
  /** Posts a message through a webhook. It returns the message only with `wait`. */
  executeWebhook: (
    webhookId: BigString,
    token: string,
    message: string | MessageInput<Discordeno.ExecuteWebhook>,
  ) => Promise<Message | undefined>;
  editWebhookMessage: (
    webhookId: BigString,
    token: string,
    messageId: BigString,
    message: string | (Edit & InThread),
  ) => Promise<Message>;
  editOriginalWebhookMessage: (
    webhookId: BigString,
    token: string,
    message: string | (Edit & InThread),
  ) => Promise<Message>;
  /** Gives the first response to an interaction. It returns what was created only with `withResponse`. */
  sendInteractionResponse: (
    interactionId: BigString,
    token: string,
    response: {
      type: Discordeno.InteractionResponseTypes | number;
      data?: Reply | { toJSON(): APIModalInteractionResponseCallbackData };
    },
    options?: Discordeno.InteractionCallbackOptions,
    // biome-ignore lint/suspicious/noConfusingVoidType: this is the result that Discordeno declares.
  ) => Promise<void | Camelize<Discordeno.DiscordInteractionCallbackResponse>>;
  editOriginalInteractionResponse: (token: string, message: string | Edit) => Promise<Message>;
  sendFollowupMessage: (token: string, message: string | Reply) => Promise<Message>;
  editFollowupMessage: (token: string, messageId: BigString, message: string | Edit) => Promise<Message>;
}

const NEW_MESSAGE_TYPES: ReadonlySet<number> = new Set([
  InteractionResponseType.ChannelMessageWithSource,
  InteractionResponseType.DeferredChannelMessageWithSource,
]);

/** The route and options of a request that carries a webhook's message. The token in the path authorizes it. */
function webhookRequest(path: string, message: unknown, isInteraction: boolean, use: MessageUse) {
  const { body: fields, files } = toMessageRequest(message, use);
  const { wait, threadId, thread_id, ...body } = fields;
  // Without this, Discord drops the components of a webhook that no application owns.
  const withComponents = body.components && !isInteraction ? true : undefined;
  const route = withQuery(path, { wait, threadId: threadId ?? thread_id, withComponents });
  return [route, { body, files, unauthorized: true }] satisfies [string, RequestOptions];
}

export function webhookMethods(rest: Requests): WebhookMethods {
  const editWebhookMessage: WebhookMethods['editWebhookMessage'] = async (webhookId, token, messageId, message) =>
    rest.patch(...webhookRequest(`/webhooks/${webhookId}/${token}/messages/${messageId}`, message, false, 'edit'));
  const editFollowupMessage: WebhookMethods['editFollowupMessage'] = async (token, messageId, message) =>
    rest.patch(
      ...webhookRequest(`/webhooks/${rest.applicationId}/${token}/messages/${messageId}`, message, true, 'edit'),
    );
  return {
    createWebhook: async (channelId, { name, avatar }, reason) =>
      rest.post(`/channels/${channelId}/webhooks`, { body: { name, avatar: await toImageData(avatar) }, reason }),
    async executeWebhook(webhookId, token, message) {
      // With the application's id, this is the route of a follow-up.
      const use = String(webhookId) === String(rest.applicationId) ? 'reply' : 'post';
      return rest.post(...webhookRequest(`/webhooks/${webhookId}/${token}`, message, false, use));
    },
    editWebhookMessage,
    editOriginalWebhookMessage: (webhookId, token, message) =>
      editWebhookMessage(webhookId, token, '@original', message),
    async sendInteractionResponse(interactionId, token, response, options) {
      const use = NEW_MESSAGE_TYPES.has(response.type) ? 'reply' : 'edit';
      const request = response.data ? toMessageRequest(response.data, use) : undefined;
      return rest.post(withQuery(`/interactions/${interactionId}/${token}/callback`, options), {
        body: { ...response, data: request?.body },
        files: request?.files,
        unauthorized: true,
      });
    },
    editOriginalInteractionResponse: (token, message) => editFollowupMessage(token, '@original', message),
    sendFollowupMessage: async (token, message) =>
      rest.post(...webhookRequest(`/webhooks/${rest.applicationId}/${token}`, message, true, 'reply')),
    editFollowupMessage,
  };
}
