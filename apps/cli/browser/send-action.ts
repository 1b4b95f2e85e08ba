import type { Action, ActionResult } from '../src/start-page/views.ts';
import { byId } from './dom.ts';
import { openModal } from './modal.ts';

async function post(action: Action): Promise<ActionResult & { readonly isAccepted: boolean }> {
  try {
    const headers = { 'Content-Type': 'application/json' };
    const response = await fetch('actions', { method: 'POST', headers, body: JSON.stringify(action) });
    return { ...((await response.json()) as ActionResult), isAccepted: response.ok };
  } catch {
    return { problem: 'Shardyard does not answer. Is it still running?', isAccepted: false };
  }
}

/** Returns false if the action was refused, and says why under the chat. */
export async function act(action: Action): Promise<boolean> {
  byId('problem').textContent = '';
  const { problem, modal, isAccepted } = await post(action);
  if (problem) byId('problem').textContent = problem;
  if (modal) openModal(modal, (values) => void act({ kind: 'modal', openerId: modal.openerId, values }));
  return isAccepted;
}
