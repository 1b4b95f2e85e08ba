// The entry point of the start page in the browser. It draws each view that the server sends to it.
import { showChat } from './chat.ts';
import { byId } from './dom.ts';
import { showHealth, showSystem } from './system.ts';

const events = new EventSource('events');
events.addEventListener('system', ({ data }) => showSystem(JSON.parse(data)));
events.addEventListener('chat', ({ data }) => {
  // Only the demo sends `chat` events. So the first such event shows the parts of the page that belong to the demo.
  if (byId('chat').hidden) {
    for (const demoElement of document.querySelectorAll<HTMLElement>('[data-demo]')) demoElement.hidden = false;
    byId('text').focus();
  }
  showChat(JSON.parse(data));
});
events.addEventListener('error', () => {
  showHealth('Not running', 'bad');
  // The page reloads when the server is back, because the next `start` at this address may run another bot.
  events.addEventListener('open', () => location.reload());
});
