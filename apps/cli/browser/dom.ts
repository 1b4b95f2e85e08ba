/** The content of an element. Falsy values are left out, so a child can be written as `condition && element(…)`. */
export type Child = Node | string | false | null | undefined;

/** Creates an element. A string always becomes a text node, so text from a user or a bot is never read as HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children.filter((child): child is Node | string => Boolean(child)));
  return created;
}

/** Colours the border of an embed or a container. Discord gives the colour as a number, and CSS needs `#rrggbb`. */
export function withAccent(box: HTMLElement, color: number | null | undefined): HTMLElement {
  if (color) box.style.borderLeftColor = `#${color.toString(16).padStart(6, '0')}`;
  return box;
}

export function byId<Type extends HTMLElement = HTMLElement>(id: string): Type {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}.`);
  return found as Type;
}

/** For each element that `showList` drew, the key and the JSON of its item. */
const drawnItems = new WeakMap<Element, { readonly key: string; readonly json: string }>();
const CONTROLS = 'button, input, select';

/**
 * Makes the children of `parent` show the items. It draws only the items that changed, and keeps the keyboard's focus
 * on the same control.
 */
export function showList<Item>(
  parent: Element,
  items: readonly Item[],
  keyOf: (item: Item) => string,
  draw: (item: Item) => Element,
): void {
  const keys = new Set(items.map(keyOf));
  const existing = new Map<string, Element>();
  for (const child of [...parent.children]) {
    const key = drawnItems.get(child)?.key;
    if (key !== undefined && keys.has(key)) existing.set(key, child);
    else child.remove();
  }
  items.forEach((item, index) => {
    const key = keyOf(item);
    const json = JSON.stringify(item);
    const old = existing.get(key);
    const isUnchanged = old !== undefined && drawnItems.get(old)?.json === json;
    const node = isUnchanged ? old : draw(item);
    drawnItems.set(node, { key, json });
    const oldControls = [...(old?.querySelectorAll(CONTROLS) ?? [])];
    const focusedIndex = oldControls.indexOf(document.activeElement as Element);
    if (node !== old) old?.remove();
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
    if (focusedIndex >= 0) node.querySelectorAll<HTMLElement>(CONTROLS)[focusedIndex]?.focus();
  });
}
