const results = new WeakSet<object>();

/** Remembers that the value is Discord's response to a request. */
export function markAsResult<Value>(value: Value): Value {
  if (typeof value === 'object' && value !== null) results.add(value);
  return value;
}

/** Whether a REST client returned this very object. A message that was already sent must not be taken for a reply. */
export const isRestResult = (value: unknown): boolean => results.has(value as object);
