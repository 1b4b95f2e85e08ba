import type { Action, ActionResult } from '../src/start-page/views.ts';
import { byId } from './dom.ts';
import { openModal } from './modal.ts';

async function post(action: Action): Promise<ActionResult & { readonly isAccepted: boolean }> {
  try {
    const headers = { 'Content-Type': 'application/json' };
    const response = await fetch('actions', { method: 'POST', headers, body: JSON.stringify(action) });
    return { ...((await response.json()) as ActionResult), isAccepted: response.ok };
  } catch {
    // The browser's own error says only that the request failed, so the visitor gets a clearer sentence.
    return { problem: 'Shardyard does not answer. Is it still running?', isAccepted: false };
  }
}

/**
 * Sends the visitor's action to the server, and shows any problem under the chat. Resolves to false if the action was
 * refused. It does not reject, so event listeners need not await it.
 */
export async function sendAction(action: Action): Promise<boolean> {
  byId('problem').textContent = '';
  const { problem, modal, isAccepted } = await post(action);
  if (problem) byId('problem').textContent = problem;
  if (modal) openModal(modal, (values) => void sendAction({ kind: 'modal', openerId: modal.openerId, values }));
  return isAccepted;
}
