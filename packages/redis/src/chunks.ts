/** Splits a long list of arguments. One huge command would block Redis, and could overflow Lua's stack. */
export function* inChunks<Item>(items: readonly Item[], size: number): Generator<Item[]> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}
