import type { ZodType } from 'zod';

/** One environment variable. `.env.example` and the configuration page are written from these. */
export interface Variable<T> {
  /** A sentence or two for the operator. */
  readonly about: string;
  /** Reads the cleaned text. Its messages say what to write instead and never repeat a secret. */
  readonly schema: ZodType<NonNullable<T>, string>;
  /** Text that is read when the variable is unset or empty. */
  readonly default?: string;
  /** What happens without a value, where no text can stand for it. */
  readonly whenUnset?: string;
  /** The parts of the value that must never be shown. */
  readonly secrets?: (text: string) => string[];
}

/** A setting that cannot be undefined must have a default. */
export type Variables<Settings> = {
  readonly [Name in keyof Settings]-?: Variable<Settings[Name]> &
    (undefined extends Settings[Name] ? unknown : { readonly default: string });
};

export interface Section<Settings> {
  readonly title: string;
  readonly variables: Variables<Settings>;
  /** Problems between variables. A variable that failed to parse is absent here. */
  readonly conflicts?: (settings: Partial<Settings>) => string[];
}
