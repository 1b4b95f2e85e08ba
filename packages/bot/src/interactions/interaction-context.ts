import { type APIInteraction, InteractionResponseType } from 'discord-api-types/v10';
import { HandlerContext, type SharedEventState } from '../events/handler-context.ts';
import type { Responder } from './responder.ts';
import type { ButtonContext, InteractionContext } from './types.ts';
import { userOf } from './user-of.ts';

/**
 * Creates the context for the handler of a command or component. `inputs` holds the fields that depend on the kind of
 * interaction, such as `options` or `params`.
 */
export function createInteractionContext(
  shared: SharedEventState,
  responder: Responder,
  handlerLabel: string,
  inputs: object,
): InteractionContext {
  const interactionFields: Pick<ButtonContext, 'user' | 'edit' | 'defer' | 'update' | 'showModal'> = {
    user: userOf(shared.event.data as unknown as APIInteraction),
    edit: (message) => responder.edit(message),
    defer: (options) => responder.defer(options?.ephemeral),
    update: (message) => responder.update(message),
    showModal: (modal) => responder.sendFirstResponse(InteractionResponseType.Modal, modal),
  };
  return Object.assign(new HandlerContext(shared, handlerLabel), interactionFields, inputs).typed();
}
