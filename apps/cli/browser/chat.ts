import type { ChatView } from '../src/start-page/views.ts';
import { setCommands } from './composer.ts';
import { byId, element, showList } from './dom.ts';
import { drawMessage } from './message.ts';
import { sendAction } from './send-action.ts';

/** The chat scrolls to a new message only if it is this close to the bottom, so a visitor can read old ones. */
const AUTO_SCROLL_WITHIN_PX = 40;

function drawRole({ id, name, isHeld }: ChatView['roles'][number]): HTMLElement {
  const box = element('input', { type: 'checkbox', checked: isHeld });
  box.onchange = () => void sendAction({ kind: 'role', roleId: id, isHeld: box.checked });
  return element('label', {}, box, ` ${name}`);
}

/** Draws the demo's chat: its messages, the visitor's roles and the commands that can be typed. */
export function showChat({ channel, activity, messages, commands, roles, names }: ChatView): void {
  const scroller = byId('scroller');
  const isNearEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < AUTO_SCROLL_WITHIN_PX;
  const idOf = ({ id }: { id: string }): string => id;
  byId('channel').textContent = `#${channel}`;
  byId('activity').textContent = activity && `Bot: ${activity}`;
  showList(byId('roles'), roles, idOf, drawRole);
  showList(byId('messages'), messages, idOf, (message) => drawMessage(message, names));
  setCommands(commands);
  if (isNearEnd) scroller.scrollTop = scroller.scrollHeight;
}
