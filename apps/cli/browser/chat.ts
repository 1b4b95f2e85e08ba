import type { ChatView } from '../src/start-page/views.ts';
import { offerCommands } from './composer.ts';
import { byId, element, showList } from './dom.ts';
import { drawMessage } from './message.ts';
import { act } from './send-action.ts';

/** Someone who has scrolled further up than this is reading, and stays there. */
const FOLLOW_WITHIN_PX = 40;

function drawRole({ id, name, isHeld }: ChatView['roles'][number]): HTMLElement {
  const box = element('input', { type: 'checkbox', checked: isHeld });
  box.onchange = () => void act({ kind: 'role', roleId: id, isHeld: box.checked });
  return element('label', {}, box, ` ${name}`);
}

export function showChat({ channel, activity, messages, commands, roles, names }: ChatView): void {
  const scroller = byId('scroller');
  const isFollowing = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < FOLLOW_WITHIN_PX;
  const idOf = ({ id }: { id: string }): string => id;
  byId('channel').textContent = `#${channel}`;
  byId('activity').textContent = activity && `Bot: ${activity}`;
  showList(byId('roles'), roles, idOf, drawRole);
  showList(byId('messages'), messages, idOf, (message) => drawMessage(message, names));
  offerCommands(commands);
  if (isFollowing) scroller.scrollTop = scroller.scrollHeight;
}
