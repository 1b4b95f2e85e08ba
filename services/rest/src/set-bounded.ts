/** Sets a key as the newest one of the map. If the map then has more than `maxSize` keys, the oldest is deleted. */
export function setBounded<Key, Value>(map: Map<Key, Value>, key: Key, value: Value, maxSize: number): void {
  // A map keeps its keys in the order of insertion. Deleting the key first moves it to the end.
  map.delete(key);
  map.set(key, value);
  if (map.size <= maxSize) return;
  const oldestKey = map.keys().next().value as Key;
  map.delete(oldestKey);
}
