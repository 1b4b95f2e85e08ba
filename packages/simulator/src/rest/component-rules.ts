// Discord's rules for the components (buttons, selects and inputs) of messages and modals.
import { ButtonStyle, ComponentType } from 'discord-api-types/v10';
import { isJsonObject, type Json } from '../core.ts';
import type { FieldError } from './errors.ts';

/** A component, with its path in the request body. */
export interface ComponentWithPath {
  readonly component: Json;
  readonly path: PropertyKey[];
}

export const SELECT_TYPES: readonly unknown[] = [
  ComponentType.StringSelect,
  ComponentType.UserSelect,
  ComponentType.RoleSelect,
  ComponentType.MentionableSelect,
  ComponentType.ChannelSelect,
];
const MODAL_INPUTS = [
  ...SELECT_TYPES,
  ComponentType.TextInput,
  ComponentType.FileUpload,
  ComponentType.RadioGroup,
  ComponentType.CheckboxGroup,
  ComponentType.Checkbox,
];
const MODAL_TOP_LEVEL_TYPES: readonly unknown[] = [
  ComponentType.ActionRow,
  ComponentType.TextDisplay,
  ComponentType.Label,
];
/** Limits the recursion on a request body that is nested deeper than any valid one. */
const MAX_PATH_LENGTH = 12;
const MAX_LENGTHS: Record<number, Record<string, number>> = {
  [ComponentType.Button]: { label: 80 },
  [ComponentType.StringSelect]: { placeholder: 150 },
  [ComponentType.TextInput]: { label: 45, placeholder: 100, value: 4000 },
  [ComponentType.Label]: { label: 45, description: 100 },
};

/** Lists every component in a tree, parents first. */
export function allComponents(tree: unknown, path: PropertyKey[] = ['components']): ComponentWithPath[] {
  if (path.length > MAX_PATH_LENGTH) return [];
  if (Array.isArray(tree)) return tree.flatMap((child, index) => allComponents(child, [...path, index]));
  if (!isJsonObject(tree)) return [];
  const children = ['components', 'component', 'accessory'].flatMap((key) => allComponents(tree[key], [...path, key]));
  return [{ component: tree, path }, ...children];
}

const lengthOf = (value: unknown): number =>
  typeof value === 'string' || Array.isArray(value) ? [...value].length : 0;
const hasLengthUpTo = (value: unknown, max: number): boolean => lengthOf(value) >= 1 && lengthOf(value) <= max;

/** Yields the broken rules that apply to both messages and modals. */
function* sharedProblems(all: ComponentWithPath[]): Iterable<FieldError> {
  const seen = new Set<unknown>();
  for (const { component, path } of all) {
    const { type, custom_id: id, style } = component;
    const problemAt = (field: string, message: string): FieldError => ({ path: [...path, field], message });
    if (typeof type !== 'number') yield problemAt('type', 'This field is required');
    const needsId =
      MODAL_INPUTS.includes(type) ||
      (type === ComponentType.Button && style !== ButtonStyle.Link && style !== ButtonStyle.Premium);
    if (needsId && (typeof id !== 'string' || !hasLengthUpTo(id, 100))) {
      yield problemAt('custom_id', 'Must be 1 to 100 in length.');
    }
    if (needsId && seen.has(id)) yield problemAt('custom_id', 'Component custom id cannot be duplicated');
    seen.add(id);
    for (const [field, max] of Object.entries(MAX_LENGTHS[type as number] ?? {})) {
      if (lengthOf(component[field]) > max) yield problemAt(field, `Must be ${max} or fewer in length.`);
    }
    if (type === ComponentType.StringSelect && !hasLengthUpTo(component.options, 25)) {
      yield problemAt('options', 'Must be 1 to 25.');
    }
    if (type === ComponentType.ActionRow) {
      const children = Array.isArray(component.components) ? component.components : [];
      const hasOnlyButtons = children.every((child) => isJsonObject(child) && child.type === ComponentType.Button);
      if (!hasLengthUpTo(children, hasOnlyButtons ? 5 : 1)) {
        yield problemAt('components', 'A row holds 1 to 5 buttons, or one select.');
      }
    }
  }
}

/**
 * Returns the rules that a message's components break. `isComponentsV2` is the IS_COMPONENTS_V2 flag.
 * @see https://discord.com/developers/docs/components/reference
 */
export function messageComponentProblems(components: Json[], isComponentsV2: boolean): FieldError[] {
  const all = allComponents(components);
  const problems = [...sharedProblems(all)];
  const add = (message: string): number => problems.push({ path: ['components'], message });
  if (isComponentsV2) {
    if (all.length > 40) add('Must be 40 or fewer components in total.');
    const text = all.reduce((sum, { component }) => sum + lengthOf(component.content), 0);
    if (text > 4000) add('Text Displays must total 4000 or fewer characters.');
  } else if (components.length > 5 || components.some(({ type }) => type !== ComponentType.ActionRow)) {
    add('Must be 5 or fewer Action Rows.');
  }
  return problems;
}

/**
 * Returns the rules that a modal's components break.
 * @see https://discord.com/developers/docs/components/reference#label
 */
export function modalComponentProblems(components: Json[]): FieldError[] {
  const misplaced = components.flatMap(({ type }, index) =>
    MODAL_TOP_LEVEL_TYPES.includes(type) ? [] : { path: ['components', index], message: 'Wrap inputs in a Label.' },
  );
  return [...misplaced, ...sharedProblems(allComponents(components))];
}
