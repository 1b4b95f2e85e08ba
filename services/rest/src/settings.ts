/** What may change while the proxy runs. */
export interface Settings {
  /** For paths that name no version. */
  apiVersion: number;
  /** For every path, if set. */
  forcedApiVersion: number | undefined;
}

const isVersion = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= 6 && Number(value) <= 99;

/** The view that eval gets, where a slip of the finger is refused instead of breaking every request. */
export function checked(settings: Settings): Settings {
  return new Proxy(settings, {
    set(target, name, value) {
      if (!Object.hasOwn(target, name)) throw new TypeError(`The settings are ${Object.keys(target).join(' and ')}.`);
      const isCleared = name === 'forcedApiVersion' && (value === undefined || value === null);
      if (!isCleared && !isVersion(value)) throw new RangeError('An API version is a whole number from 6 to 99.');
      return Reflect.set(target, name, value ?? undefined);
    },
  });
}
