/** Returns the item with this id. Throws if a test passed an id that does not exist. */
export function existing<T>(source: { get(id: string): T | undefined }, id: string, thing: string): T {
  const value = source.get(id);
  if (value === undefined) throw new Error(`There is no ${thing} ${id} there.`);
  return value;
}
