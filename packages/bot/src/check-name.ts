const VALID_NAME = /^[\w-]{1,64}$/;

/** Checks the name of a task, timer, singleton or event. Such names become parts of Redis keys and metric tags. */
export function checkName(kind: string, name: unknown): void {
  if (typeof name === 'string' && VALID_NAME.test(name)) return;
  throw new TypeError(`${kind} "${String(name)}": name must be 1 to 64 letters, digits, - or _.`);
}
