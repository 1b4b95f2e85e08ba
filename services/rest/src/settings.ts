/** The settings that an operator can change with `/eval` while the proxy runs. */
export interface Settings {
  /** The API version for paths that name no version. */
  apiVersion: number;
  /** If set, the API version for every path. */
  forcedApiVersion: number | undefined;
}

const isVersion = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= 6 && Number(value) <= 99;

/** Wraps the settings for eval. Assigning a wrong name or value throws, so that a typo cannot break every request. */
export function withValidation(settings: Settings): Settings {
  return new Proxy(settings, {
    set(target, name, value) {
      if (!Object.hasOwn(target, name)) throw new TypeError(`The settings are ${Object.keys(target).join(' and ')}.`);
      const isCleared = name === 'forcedApiVersion' && (value === undefined || value === null);
      if (!isCleared && !isVersion(value)) throw new RangeError('An API version is a whole number from 6 to 99.');
      // A `null` is stored as `undefined`.
      return Reflect.set(target, name, value ?? undefined);
    },
  });
}
