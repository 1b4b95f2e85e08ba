import type { RequestHandler } from 'express';
import { type ZodType, z } from 'zod';
import type { Demo } from './demo/demo.ts';
import type { Process } from './system-view.ts';
import type { Action, ActionResult } from './views.ts';

const text = z.string();
const actionSchema: ZodType<Action> = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('type'), text }),
  z.object({ kind: z.literal('component'), messageId: text, customId: text, values: z.array(text).optional() }),
  z.object({ kind: z.literal('modal'), openerId: text, values: z.record(text, text) }),
  z.object({ kind: z.literal('role'), roleId: text, isHeld: z.boolean() }),
  z.object({ kind: z.literal('pings'), isSending: z.boolean() }),
  z.object({ kind: z.literal('kill'), name: text }),
]);

async function perform(action: Action, { chat, pings }: Demo, processes: readonly Process[]): Promise<ActionResult> {
  if (action.kind === 'type') return chat.type(action.text);
  if (action.kind === 'component') return chat.use(action.messageId, action.customId, action.values);
  if (action.kind === 'modal') return chat.submit(action.openerId, action.values);
  if (action.kind === 'role') chat.setRole(action.roleId, action.isHeld);
  else if (action.kind === 'pings') pings.setSending(action.isSending);
  else {
    const target = processes.find(({ name }) => name === action.name);
    if (!target) throw new Error('There is no such process.');
    target.kill();
  }
  return {};
}

/** Takes JSON only, which a form on another site cannot send. */
export function actionRoute(demo: Demo, processes: readonly Process[]): RequestHandler {
  return async (request, response) => {
    try {
      const { data: action } = actionSchema.safeParse(request.body);
      if (!action) throw new Error('That is not an action of this page.');
      response.json(await perform(action, demo, processes));
    } catch (error) {
      // The simulator throws whatever Discord's client would refuse, in words for the person.
      response.status(400).json({ problem: (error as Error).message } satisfies ActionResult);
    }
  };
}
