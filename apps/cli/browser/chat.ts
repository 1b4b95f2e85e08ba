import type { ChatView } from '../src/start-page/views.ts';
import { setCommands } from './composer.ts';
import { setDirectory } from './directory.ts';
import { byId, element, showList } from './dom.ts';
import { drawMessage } from './message.ts';
import { followEnd } from './scroller.ts';
import { sendAction } from './send-action.ts';

function drawRole({ id, name, isHeld }: ChatView['roles'][number]): HTMLElement {
  const box = element('input', { type: 'checkbox', checked: isHeld });
  box.onchange = () => void sendAction({ kind: 'role', roleId: id, isHeld: box.checked });
  return element('label', {}, box, ` ${name}`);
}

function drawChannel({ id, name, messages, isOpen }: ChatView['channels'][number] & { isOpen: boolean }): HTMLElement {
  const onclick = (): void => {
    followEnd();
    void sendAction({ kind: 'channel', channelId: id });
  };
  const count = !isOpen && messages > 0 && element('span', { className: 'muted' }, ` ${messages}`);
  return element('button', { ariaPressed: String(isOpen), onclick }, name, count);
}

byId('join').onclick = () => void sendAction({ kind: 'join' });

/** Draws the demo's chat: its channels and messages, the visitor's roles and the commands that can be typed. */
export function showChat({ channelId, channels, activity, messages, commands, roles, directory }: ChatView): void {
  const idOf = ({ id }: { id: string }): string => id;
  setDirectory(directory);
  const tabs = channels.map((channel) => ({ ...channel, isOpen: channel.id === channelId }));
  showList(byId('channels'), tabs, idOf, drawChannel);
  byId('activity').textContent = activity && `Bot: ${activity}`;
  showList(byId('roles'), roles, idOf, drawRole);
  showList(byId('messages'), messages, idOf, drawMessage);
  setCommands(commands);
  byId('suggest-commands').hidden = commands.length === 0;
}
