// The export check has tsc prove statements that use these types. Nothing here runs.

type Fits<From, To> = [From] extends [To] ? true : false;

/**
 * The type with each generic function made plain. tsc never relates the generic conditional types of two builds, even
 * if their text is the same. `Depth` ends the recursion.
 */
export type Plain<T, Depth extends unknown[] = []> = Depth['length'] extends 12
  ? unknown
  : T extends (...args: infer Args) => infer Result
    ? (...args: Extract<PlainMembers<Args, Depth>, unknown[]>) => Plain<Result, [...Depth, 0]>
    : T extends abstract new (
          ...args: never
        ) => unknown
      ? T
      : T extends Promise<infer Value>
        ? Promise<Plain<Value, [...Depth, 0]>>
        : T extends object
          ? PlainMembers<T, Depth>
          : T;

type PlainMembers<T, Depth extends unknown[]> = { [Key in keyof T]: Plain<T[Key], [...Depth, 0]> };

/** A function like `defineModule` gives the caller's own value back, so only its argument must fit. */
type WithoutOwnResult<Before> = Before extends (argument: infer Argument extends object) => infer Result
  ? Fits<Argument, Result> | Fits<Result, Argument> extends true
    ? (argument: Argument) => unknown
    : Before
  : Before;

/** What `Plain<Now>` must satisfy for a value to be usable in place of the old one. */
export type ValueTarget<Before, Now> = Fits<Now, Before> extends true ? unknown : Plain<WithoutOwnResult<Before>>;

/** Users write some types and receive others, so either direction passes. The values settle which one matters. */
export type TypeTarget<Before, Now> = true extends
  | Fits<Now, Before>
  | Fits<Before, Now>
  | Fits<Plain<Before>, Plain<Now>>
  ? unknown
  : Plain<Before>;
