import { showChat } from './chat.ts';
import { byId } from './dom.ts';
import { showHealth, showSystem } from './system.ts';

const events = new EventSource('events');
events.addEventListener('system', ({ data }) => showSystem(JSON.parse(data)));
events.addEventListener('chat', ({ data }) => {
  if (byId('chat').hidden) {
    for (const part of document.querySelectorAll<HTMLElement>('[data-demo]')) part.hidden = false;
    byId('text').focus();
  }
  showChat(JSON.parse(data));
});
events.addEventListener('error', () => {
  showHealth('Not running', 'bad');
  // What starts next at this address may be another bot.
  events.addEventListener('open', () => location.reload());
});
