import type { EncodedFile, ModalValue, ModalView } from '../src/start-page/views.ts';
import { COMPONENT, type Component } from './component.ts';
import { byId, type Child, element } from './dom.ts';
import { drawParagraph } from './markup.ts';
import { chosenIn, drawSelect } from './select.ts';

interface Input {
  readonly control: HTMLElement;
  read(): ModalValue | Promise<ModalValue>;
}

/** https://discord.com/developers/docs/components/reference#text-input-text-input-styles */
const PARAGRAPH_STYLE = 2;

async function encode(file: File): Promise<EncodedFile> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return { name: file.name, base64: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join('')) };
}

function drawInput(component: Component): Input {
  const { type, placeholder = '', value = '', required = true, max_values = 1 } = component;
  if (type === COMPONENT.textInput) {
    const lengths = { minLength: component.min_length ?? 0, maxLength: component.max_length ?? 4000 };
    const tag = component.style === PARAGRAPH_STYLE ? 'textarea' : 'input';
    const control = element(tag, { placeholder, value, required, ...lengths });
    return { control, read: () => control.value };
  }
  if (type === COMPONENT.checkbox) {
    const control = element('input', { type: 'checkbox', checked: component.default === true });
    return { control, read: () => control.checked };
  }
  if (type === COMPONENT.fileUpload) {
    const control = element('input', { type: 'file', required, multiple: max_values > 1 });
    return { control, read: () => Promise.all(Array.from(control.files ?? [], encode)) };
  }
  const control = Object.assign(drawSelect(component), { required });
  return { control, read: () => (control.multiple ? chosenIn(control) : (chosenIn(control)[0] ?? null)) };
}

/** Shows a modal from the bot as a dialog. `submit` receives the value of each field, by its custom id. */
export function openModal(
  { title, components }: ModalView,
  submit: (values: Record<string, ModalValue>) => void,
): void {
  const inputs = new Map<string, Input>();
  const drawFields = (component: Component, outer?: Component): Child[] => {
    const inner = component.component ? [component.component] : component.components;
    if (inner) return inner.flatMap((child) => drawFields(child, component));
    if (component.custom_id === undefined) return [drawParagraph(component.content)];
    const input = drawInput(component);
    inputs.set(component.custom_id, input);
    const description = outer?.description && element('small', { className: 'muted' }, outer.description);
    return [element('label', {}, component.label ?? outer?.label, description, input.control)];
  };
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
  form.onsubmit = async (event) => {
    event.preventDefault();
    dialog.close();
    submit(Object.fromEntries(await Promise.all([...inputs].map(async ([id, { read }]) => [id, await read()]))));
  };
  dialog.replaceChildren(form);
  dialog.showModal();
}
