import type { RequestHandler } from 'express';
import { type ZodType, z } from 'zod';
import type { Demo } from './demo/demo.ts';
import type { ProcessHandle } from './system-view.ts';
import type { Action, ActionResult } from './views.ts';

const text = z.string();
const file = z.object({ name: text, base64: text });
const modalValue = z.union([text, z.boolean(), z.null(), z.array(z.union([text, file]))]);
const actionSchema: ZodType<Action> = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('type'), text }),
  z.object({ kind: z.literal('component'), messageId: text, customId: text, values: z.array(text).optional() }),
  z.object({ kind: z.literal('modal'), openerId: text, values: z.record(text, modalValue) }),
  z.object({ kind: z.literal('reaction'), messageId: text, emoji: text.min(1).max(64) }),
  z.object({ kind: z.literal('channel'), channelId: text }),
  z.object({ kind: z.literal('join') }),
  z.object({ kind: z.literal('role'), roleId: text, isHeld: z.boolean() }),
  z.object({ kind: z.literal('pings'), isSending: z.boolean() }),
  z.object({ kind: z.literal('kill'), name: text }),
]);

async function perform(
  action: Action,
  { chat, pings }: Demo,
  processes: readonly ProcessHandle[],
): Promise<ActionResult> {
  switch (action.kind) {
    case 'type':
      return chat.type(action.text);
    case 'component':
      return chat.useComponent(action.messageId, action.customId, action.values);
    case 'modal':
      return chat.submitModal(action.openerId, action.values);
    case 'role':
      return chat.setRole(action.roleId, action.isHeld);
    case 'reaction':
      return chat.toggleReaction(action.messageId, action.emoji);
    case 'join':
      return chat.addMember();
    case 'channel':
      chat.open(action.channelId);
      return {};
    case 'pings':
      pings.setSending(action.isSending);
      return {};
    case 'kill': {
      const target = processes.find(({ name }) => name === action.name);
      if (!target) throw new Error('There is no such process.');
      target.kill();
      return {};
    }
  }
}

/**
 * Handles `POST /actions`, through which the visitor of the demo chats and kills processes. It accepts only JSON,
 * because a form on another website cannot send JSON.
 */
export function actionRoute(demo: Demo, processes: readonly ProcessHandle[]): RequestHandler {
  return async (request, response) => {
    try {
      const { data: action } = actionSchema.safeParse(request.body);
      if (!action) throw new Error('That is not an action of this page.');
      response.json(await perform(action, demo, processes));
    } catch (error) {
      // The simulator throws when Discord's client would refuse the action. Its message is written for the visitor.
      response.status(400).json({ problem: (error as Error).message } satisfies ActionResult);
    }
  };
}
