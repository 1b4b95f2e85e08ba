import { type APIInteraction, type APIUser, InteractionResponseType } from 'discord-api-types/v10';
import { Context, type Occasion } from '../events/context.ts';
import type { Responder } from './responder.ts';
import type { ButtonContext, InteractionContext } from './types.ts';

export function userOf({ member, user }: APIInteraction): APIUser {
  return (member?.user ?? user) as APIUser;
}

/** `inputs` is what the kind of interaction adds, such as `options` or `params`. */
export function routeContext(
  occasion: Occasion,
  responder: Responder,
  owner: string,
  inputs: object,
): InteractionContext {
  const answers: Pick<ButtonContext, 'user' | 'edit' | 'defer' | 'update' | 'showModal'> = {
    user: userOf(occasion.event.data as unknown as APIInteraction),
    edit: (message) => responder.edit(message),
    defer: (options) => responder.defer(options?.ephemeral),
    update: (message) => responder.update(message),
    showModal: (modal) => responder.open(InteractionResponseType.Modal, modal),
  };
  return Object.assign(new Context(occasion, owner), answers, inputs).typed();
}
