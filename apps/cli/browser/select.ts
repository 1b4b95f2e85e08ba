import { COMPONENT, type Component } from './component.ts';
import { directory } from './directory.ts';
import { element } from './dom.ts';

/** The component's own options, or else the users, roles or channels that Discord would offer. */
function optionsOf({ type, options, default_values = [] }: Component): NonNullable<Component['options']> {
  const { users, roles, channels } = directory;
  const supplied: Record<number, typeof users> = {
    [COMPONENT.userSelect]: users,
    [COMPONENT.roleSelect]: roles,
    [COMPONENT.mentionableSelect]: [...users, ...roles],
    [COMPONENT.channelSelect]: channels,
  };
  const isDefault = (id: string): boolean => default_values.some((value) => value.id === id);
  return options ?? (supplied[type] ?? []).map(({ id, name }) => ({ label: name, value: id, default: isDefault(id) }));
}

/** Draws any component that offers a choice. If it takes one value, its first entry stands for no choice. */
export function drawSelect(component: Component): HTMLSelectElement {
  const { type, disabled = false, placeholder = 'Make a selection' } = component;
  const options = optionsOf(component);
  const multiple = (component.max_values ?? (type === COMPONENT.checkboxGroup ? options.length : 1)) > 1;
  return element(
    'select',
    { disabled, multiple },
    !multiple && element('option', { value: '' }, placeholder),
    ...options.map(({ label, value, default: selected = false }) => element('option', { value, selected }, label)),
  );
}

export function chosenIn(select: HTMLSelectElement): string[] {
  return Array.from(select.selectedOptions, ({ value }) => value).filter((value) => value !== '');
}
