// The chat's input field, with its list of suggested slash commands.
import type { CommandView } from '../src/start-page/views.ts';
import { byId, element, showList } from './dom.ts';
import { followEnd } from './scroller.ts';
import { sendAction } from './send-action.ts';

const input = byId<HTMLInputElement>('text');
const list = byId('commands');

let commands: readonly CommandView[] = [];
let selectedIndex = 0;
/** Escape hides the suggestions until the visitor types again. */
let isDismissed = false;
let lastSent = '';

function suggestions(): CommandView[] {
  const typed = input.value.toLowerCase();
  return typed === '' || isDismissed ? [] : commands.filter(({ name }) => `/${name}`.startsWith(typed));
}

function usageOf({ options }: CommandView): string {
  return options.map(({ name, hint, required }) => `${name}: ${hint}${required ? '' : ' (optional)'}`).join(' · ');
}

/** Puts the command into the input field, followed by the name of its first option if that is required. */
function complete({ name, options: [first] }: CommandView): void {
  input.value = `/${name} ${first?.required ? `${first.name}: ` : ''}`;
  refresh();
}

/** Draws the suggestions and the usage line for the text in the input field. */
function refresh(): void {
  const shown = suggestions();
  selectedIndex = Math.min(selectedIndex, Math.max(0, shown.length - 1));
  list.hidden = shown.length === 0;
  input.ariaExpanded = String(!list.hidden);
  input.setAttribute('aria-activedescendant', list.hidden ? '' : `command-${selectedIndex}`);
  const rows = shown.map((command, index) => ({
    command,
    id: `command-${index}`,
    ariaSelected: String(index === selectedIndex),
  }));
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
  const choice = shown[selectedIndex];
  const isFullyTyped = shown.some(({ name }) => `/${name}` === input.value.toLowerCase()) && selectedIndex === 0;
  const isCompletionKey = (key === 'Tab' && !event.shiftKey) || (key === 'Enter' && !isFullyTyped);
  // While an input method builds a character, as for Japanese, the keys belong to that input method.
  if (event.isComposing) return;
  if (key === 'ArrowUp' && input.value === '') input.value = lastSent;
  else if (!choice) return;
  else if (key === 'ArrowDown' || key === 'ArrowUp') {
    const step = key === 'ArrowUp' ? -1 : 1;
    // The selection wraps around at both ends of the list.
    selectedIndex = (selectedIndex + step + shown.length) % shown.length;
  } else if (isCompletionKey) complete(choice);
  else if (key === 'Escape') isDismissed = true;
  else return;
  event.preventDefault();
  refresh();
  list.children[selectedIndex]?.scrollIntoView({ block: 'nearest' });
}

async function send(event: SubmitEvent): Promise<void> {
  event.preventDefault();
  const text = input.value;
  if (text.trim() === '') return;
  lastSent = text;
  input.value = '';
  refresh();
  followEnd();
  const isAccepted = await sendAction({ kind: 'type', text });
  // Text that was refused returns to the field, unless the visitor has already typed something new.
  if (!isAccepted && input.value === '') input.value = text;
  refresh();
}

input.onkeydown = onKey;
input.oninput = () => {
  selectedIndex = 0;
  isDismissed = false;
  refresh();
};
byId('composer').onsubmit = send;

/** Sets the commands that the input field suggests. */
export function setCommands(registered: readonly CommandView[]): void {
  commands = registered;
  refresh();
}
