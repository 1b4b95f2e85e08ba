type LogMethod = (details: object, message: string) => void;

/** The part of a service's logger that packages use. Pass an error as `{ err }`, which keeps its message and stack. */
export interface Log {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
}
