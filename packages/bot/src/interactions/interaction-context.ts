import { type APIInteraction, InteractionResponseType } from 'discord-api-types/v10';
import { HandlerContext, type SharedEventState } from '../events/handler-context.ts';
import { requestedPrivacy } from '../messages/outgoing-message.ts';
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
  waitForClick: InteractionContext['waitForClick'],
): InteractionContext {
  type Field = 'user' | 'edit' | 'deleteReply' | 'defer' | 'update' | 'showModal' | 'waitForClick';
  const interactionFields: Pick<ButtonContext, Field> = {
    user: userOf(shared.event.data as unknown as APIInteraction),
    edit: (message, target) => responder.edit(message, target),
    deleteReply: (target) => responder.delete(target),
    defer: async (options) => responder.defer(options && requestedPrivacy(options)),
    update: (message) => responder.update(message),
    showModal: (modal) => responder.sendFirstResponse(InteractionResponseType.Modal, modal),
    waitForClick,
  };
  return Object.assign(new HandlerContext(shared, handlerLabel), interactionFields, inputs).typed();
}
