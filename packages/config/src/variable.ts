import type { ServiceName } from '@shardyard/protocol';
import type { ZodType } from 'zod';

/** Declares one environment variable. `.env.example` and docs/configuration.md are generated from these. */
export interface Variable<T> {
  /** A sentence or two for the operator. */
  readonly description: string;
  /**
   * Parses the value, after spaces and quotes around it are removed. Its error messages say what to write instead, and
   * never include a secret.
   */
  readonly schema: ZodType<NonNullable<T>, string>;
  /** Another name, which is read when this one is unset or empty. */
  readonly alias?: string;
  /** The text that is parsed when the variable is unset or empty. */
  readonly default?: string;
  /** For a variable without a default, describes what happens when it is not set. Only the docs use it. */
  readonly whenUnset?: string;
  /** Any text is a likely value, so one that looks like a comment is kept. */
  readonly isFreeText?: boolean;
  /** Returns the parts of the value that must never be shown. It may throw for an invalid value. */
  readonly secrets?: (text: string) => string[];
  /** Replaces the section's `usedBy`. It is empty for a variable that only Compose reads. */
  readonly usedBy?: readonly ServiceName[];
}

/** One Variable for each setting. A setting whose type excludes undefined must have a default. */
export type Variables<Settings> = {
  readonly [Name in keyof Settings]-?: Variable<Settings[Name]> &
    (undefined extends Settings[Name] ? unknown : { readonly default: string });
};

/** A group of related variables, which the docs show under one heading. */
export interface Section<Settings> {
  readonly title: string;
  /** The services that read these variables. A wrong value stops only those. The default is all services. */
  readonly usedBy?: readonly ServiceName[];
  readonly variables: Variables<Settings>;
  /** Returns a message for each combination of values that cannot work. A variable that failed to parse is absent. */
  readonly conflicts?: (settings: Partial<Settings>) => string[];
}
