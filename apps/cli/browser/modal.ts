import type { ModalView } from '../src/start-page/views.ts';
import { byId, element } from './dom.ts';

/** The fields that this page reads from any kind of component. */
export interface Component {
  readonly type: number;
  readonly custom_id?: string;
  readonly label?: string;
  readonly content?: string;
  readonly style?: number;
  readonly disabled?: boolean;
  readonly required?: boolean;
  readonly placeholder?: string;
  readonly value?: string;
  readonly emoji?: { readonly name?: string };
  readonly options?: readonly { readonly label: string; readonly value: string }[];
  readonly components?: readonly Component[];
  readonly component?: Component;
  readonly accessory?: Component;
}

/** https://discord.com/developers/docs/components/reference#text-input-text-input-styles */
const PARAGRAPH_STYLE = 2;

function drawFields(component: Component, outerLabel?: string): HTMLElement[] {
  const { custom_id: name, label = outerLabel, placeholder = '', value = '', required = true, options } = component;
  const inner = component.component ? [component.component] : component.components;
  if (inner) return inner.flatMap((child) => drawFields(child, label));
  if (name === undefined) return [element('p', {}, component.content)];
  const control = options
    ? element('select', { name, required }, ...options.map(({ label, value }) => element('option', { value }, label)))
    : element(component.style === PARAGRAPH_STYLE ? 'textarea' : 'input', { name, placeholder, value, required });
  return [element('label', {}, label, control)];
}

/** Shows a modal from the bot as a dialog. `submit` receives the value of each field, by its custom id. */
export function openModal({ title, components }: ModalView, submit: (values: Record<string, string>) => void): void {
  const dialog = byId<HTMLDialogElement>('modal');
  const form = element(
    'form',
    {},
    element('h2', { id: 'modal-title' }, title),
    ...(components as readonly Component[]).flatMap((component) => drawFields(component)),
    element(
      'div',
      { className: 'row' },
      element('button', { className: 'primary' }, 'Submit'),
      element('button', { type: 'button', onclick: () => dialog.close() }, 'Cancel'),
    ),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value)])));
    dialog.close();
  };
  dialog.replaceChildren(form);
  dialog.showModal();
}
