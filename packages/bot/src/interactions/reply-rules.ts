// Discord's rules for who sees a reply, and for which request can carry it.

import { type APIInteraction, type APIMessage, MessageFlags, PermissionFlagsBits } from 'discord-api-types/v10';
import { pingsAnyone } from '../messages/outgoing-message.ts';
import { botMay, hasFlag, type RequestContent } from './interaction-requests.ts';
import type { ReadMessage } from './uploads.ts';

export const isEphemeralMessage = (message: Pick<APIMessage, 'flags'> | undefined): boolean =>
  hasFlag(message?.flags, MessageFlags.Ephemeral);

export function withPrivacy({ body, files }: ReadMessage, isEphemeral: boolean): RequestContent {
  const flags = (body.flags ?? 0) | (isEphemeral ? MessageFlags.Ephemeral : 0);
  return { body: { ...body, flags: flags || undefined }, files };
}

/** An edit pings nobody, is not read aloud, and cannot be relied on to add a poll. */
export const needsNewMessage = ({ body }: ReadMessage): boolean => Boolean(body.tts || body.poll) || pingsAnyone(body);

/**
 * The channel's route cannot edit an ephemeral message, or one in a channel that the bot cannot see. For `update` to
 * work after a reply, `@original` must then mean the component's message, and so the reply must be a follow-up.
 */
export function needsOriginalForUpdates(interaction: APIInteraction): boolean {
  const { message } = interaction;
  if (!message) return false;
  return isEphemeralMessage(message) || !botMay(interaction, PermissionFlagsBits.ViewChannel);
}
