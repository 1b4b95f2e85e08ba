export type Child = Node | string | false | null | undefined;

/** The only way this page makes markup. A string always becomes a text node. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child): child is Node | string => Boolean(child)));
  return made;
}

export function byId<Type extends HTMLElement = HTMLElement>(id: string): Type {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}.`);
  return found as Type;
}

const drawn = new WeakMap<Element, { readonly key: string; readonly json: string }>();
const CONTROLS = 'button, input, select';

/** Redraws only the items that changed, and keeps the keyboard's focus on the same control. */
export function showList<Item>(
  parent: Element,
  items: readonly Item[],
  keyOf: (item: Item) => string,
  draw: (item: Item) => Element,
): void {
  const keys = new Set(items.map(keyOf));
  const existing = new Map<string, Element>();
  for (const child of [...parent.children]) {
    const key = drawn.get(child)?.key;
    if (key !== undefined && keys.has(key)) existing.set(key, child);
    else child.remove();
  }
  items.forEach((item, at) => {
    const [key, json] = [keyOf(item), JSON.stringify(item)];
    const old = existing.get(key);
    const node = old && drawn.get(old)?.json === json ? old : draw(item);
    drawn.set(node, { key, json });
    const focused = [...(old?.querySelectorAll(CONTROLS) ?? [])].indexOf(document.activeElement as Element);
    if (node !== old) old?.remove();
    if (parent.children[at] !== node) parent.insertBefore(node, parent.children[at] ?? null);
    if (focused >= 0) node.querySelectorAll<HTMLElement>(CONTROLS)[focused]?.focus();
  });
}
