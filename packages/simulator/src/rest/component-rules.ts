import { ComponentType } from 'discord-api-types/v10';
import { isJsonObject, type Json } from '../core.ts';
import type { Problem } from './errors.ts';

/** A component, with its path in the request body. */
export interface Located {
  readonly component: Json;
  readonly path: PropertyKey[];
}

export const SELECT_TYPES: readonly unknown[] = [3, 5, 6, 7, 8];
const MODAL_INPUTS = [...SELECT_TYPES, 4, 19, 21, 22, 23];
const LONGEST: Record<number, Record<string, number>> = {
  2: { label: 80 },
  3: { placeholder: 150 },
  4: { label: 45, placeholder: 100, value: 4000 },
  18: { label: 45, description: 100 },
};

/** Lists every component in a tree, parents first. */
export function allComponents(tree: unknown, path: PropertyKey[] = ['components']): Located[] {
  if (path.length > 12) return [];
  if (Array.isArray(tree)) return tree.flatMap((child, index) => allComponents(child, [...path, index]));
  if (!isJsonObject(tree)) return [];
  const children = ['components', 'component', 'accessory'].flatMap((key) => allComponents(tree[key], [...path, key]));
  return [{ component: tree, path }, ...children];
}

const lengthOf = (value: unknown): number =>
  typeof value === 'string' || Array.isArray(value) ? [...value].length : 0;
const within = (value: unknown, most: number): boolean => lengthOf(value) >= 1 && lengthOf(value) <= most;

/** Yields the broken rules that apply to both messages and modals. */
function* sharedProblems(all: Located[]): Iterable<Problem> {
  const seen = new Set<unknown>();
  for (const { component, path } of all) {
    const { type, custom_id: id, style } = component;
    const at = (field: string, message: string): Problem => ({ path: [...path, field], message });
    if (typeof type !== 'number') yield at('type', 'This field is required');
    const needsId = MODAL_INPUTS.includes(type) || (type === ComponentType.Button && style !== 5 && style !== 6);
    if (needsId && (typeof id !== 'string' || !within(id, 100))) yield at('custom_id', 'Must be 1 to 100 in length.');
    if (needsId && seen.has(id)) yield at('custom_id', 'Component custom id cannot be duplicated');
    seen.add(id);
    for (const [field, most] of Object.entries(LONGEST[type as number] ?? {})) {
      if (lengthOf(component[field]) > most) yield at(field, `Must be ${most} or fewer in length.`);
    }
    if (type === ComponentType.StringSelect && !within(component.options, 25)) yield at('options', 'Must be 1 to 25.');
    if (type === ComponentType.ActionRow) {
      const children = Array.isArray(component.components) ? component.components : [];
      const buttons = children.every((child) => isJsonObject(child) && child.type === ComponentType.Button);
      if (!within(children, buttons ? 5 : 1)) yield at('components', 'A row holds 1 to 5 buttons, or one select.');
    }
  }
}

/**
 * Returns the rules that a message's components break. `version2` is true if the message has the IS_COMPONENTS_V2 flag.
 * @see https://discord.com/developers/docs/components/reference
 */
export function messageComponentProblems(components: Json[], version2: boolean): Problem[] {
  const all = allComponents(components);
  const problems = [...sharedProblems(all)];
  const add = (message: string): number => problems.push({ path: ['components'], message });
  if (version2) {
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
export function modalComponentProblems(components: Json[]): Problem[] {
  const misplaced = components.flatMap(({ type }, index) =>
    type === 1 || type === 10 || type === 18 ? [] : { path: ['components', index], message: 'Wrap inputs in a Label.' },
  );
  return [...misplaced, ...sharedProblems(allComponents(components))];
}
