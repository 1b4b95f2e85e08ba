/** Returns the item with this id. Throws if a test passed an id that does not exist. */
export function getOrThrow<T>(source: { get(id: string): T | undefined }, id: string, kind: string): T {
  const value = source.get(id);
  if (value === undefined) throw new Error(`There is no ${kind} with the id ${id}.`);
  return value;
}

export function assertExists(source: { get(id: string): unknown }, id: string, kind: string): void {
  getOrThrow(source, id, kind);
}
