import type { CommandView } from '../src/start-page/views.ts';
import { byId, element, showList } from './dom.ts';
import { act } from './send-action.ts';

const input = byId<HTMLInputElement>('text');
const list = byId('commands');

let commands: readonly CommandView[] = [];
let selected = 0;
let isDismissed = false;
let lastSent = '';

function suggestions(): CommandView[] {
  const typed = input.value.toLowerCase();
  return typed === '' || isDismissed ? [] : commands.filter(({ name }) => `/${name}`.startsWith(typed));
}

function usageOf({ options }: CommandView): string {
  return options.map(({ name, hint, required }) => `${name}: ${hint}${required ? '' : ' (optional)'}`).join(' · ');
}

function complete({ name, options: [first] }: CommandView): void {
  input.value = `/${name} ${first?.required ? `${first.name}: ` : ''}`;
  refresh();
}

function refresh(): void {
  const shown = suggestions();
  selected = Math.min(selected, Math.max(0, shown.length - 1));
  list.hidden = shown.length === 0;
  input.ariaExpanded = String(!list.hidden);
  input.setAttribute('aria-activedescendant', list.hidden ? '' : `command-${selected}`);
  const rows = shown.map((command, at) => ({ command, id: `command-${at}`, ariaSelected: String(at === selected) }));
  showList(
    list,
    rows,
    ({ id }) => id,
    ({ command, id, ariaSelected }) => {
      const onmousedown = (event: MouseEvent): void => {
        event.preventDefault();
        complete(command);
      };
      const description = element('span', { className: 'muted' }, ` ${command.description}`);
      const name = element('strong', {}, `/${command.name}`);
      return element('div', { id, role: 'option', ariaSelected, onmousedown }, name, description);
    },
  );
  const current = commands.find(({ name }) => `${input.value.toLowerCase()} `.startsWith(`/${name} `));
  byId('usage').textContent = current ? usageOf(current) : '';
}

function onKey(event: KeyboardEvent): void {
  const { key } = event;
  const shown = suggestions();
  const choice = shown[selected];
  const isTypedOut = shown.some(({ name }) => `/${name}` === input.value.toLowerCase()) && selected === 0;
  if (event.isComposing) return;
  if (key === 'ArrowUp' && input.value === '') input.value = lastSent;
  else if (!choice) return;
  else if (key === 'ArrowDown' || key === 'ArrowUp') {
    selected = (selected + (key === 'ArrowUp' ? shown.length - 1 : 1)) % shown.length;
  } else if ((key === 'Tab' && !event.shiftKey) || (key === 'Enter' && !isTypedOut)) complete(choice);
  else if (key === 'Escape') isDismissed = true;
  else return;
  event.preventDefault();
  refresh();
  list.children[selected]?.scrollIntoView({ block: 'nearest' });
}

async function send(event: SubmitEvent): Promise<void> {
  event.preventDefault();
  const text = input.value;
  if (text.trim() === '') return;
  lastSent = text;
  input.value = '';
  refresh();
  byId('scroller').scrollTop = byId('scroller').scrollHeight;
  if (!(await act({ kind: 'type', text })) && input.value === '') input.value = text;
  refresh();
}

input.onkeydown = onKey;
input.oninput = () => {
  selected = 0;
  isDismissed = false;
  refresh();
};
byId('composer').onsubmit = send;

export function offerCommands(registered: readonly CommandView[]): void {
  commands = registered;
  refresh();
}
