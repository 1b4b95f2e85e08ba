import { type Checker, SignatureKind, SymbolFlags, type Type, TypeFlags } from 'typescript/unstable/sync';

/** Whether a user's program receives a value or gives it. A type on its own does not say. */
export type Direction = 'received' | 'given' | 'unknown';

/** The types that one path leads to in each build. A union gives several. */
export interface TypePair {
  readonly path: string;
  readonly direction: Direction;
  readonly before: readonly Type[];
  readonly now: readonly Type[];
}

/** A generic type can expand without end. */
const MAX_DEPTH = 16;
const KINDS = [TypeFlags.StringLike, TypeFlags.NumberLike, TypeFlags.BigIntLike, TypeFlags.BooleanLike];
const PRIMITIVE = KINDS.reduce((all, kind) => all | kind);
const EMPTY = TypeFlags.Undefined | TypeFlags.Null;
const OBJECT = TypeFlags.Object | TypeFlags.Intersection;
const OPEN = TypeFlags.Any | TypeFlags.Unknown | TypeFlags.Void;
const GENERIC = TypeFlags.TypeParameter | TypeFlags.Conditional | TypeFlags.IndexedAccess | TypeFlags.Index;
const REVERSED = { received: 'given', given: 'received', unknown: 'unknown' } as const;

const having = (flags: number, types: readonly Type[]): Type[] => types.filter((type) => type.flags & flags);
const directionAfter = (step: string, direction: Direction): Direction =>
  step.startsWith('(argument') ? REVERSED[direction] : direction;

function alternativesOf(checker: Checker, types: readonly Type[]): Type[] {
  const alternatives = types.flatMap((given) => {
    const type = (given.flags & GENERIC && checker.getBaseConstraintOfType(given)) || given;
    return type.isUnionType() ? alternativesOf(checker, type.getTypes()) : type;
  });
  return [...new Set(alternatives)];
}

/** What a program can reach from these types in one step, by the name of that step. */
function membersOf(checker: Checker, types: readonly Type[]): Map<string, Type[]> {
  const members = new Map<string, Type[]>();
  const add = (step: string, type: Type | undefined): void => {
    members.set(step, [...(members.get(step) ?? []), ...(type ? [type] : [])]);
  };
  for (const type of having(OBJECT, types)) {
    const symbol = type.getSymbol();
    // Of a library's generic type, such as Promise, only the arguments are ours.
    if (type.isTypeReference() && (symbol?.declarations[0]?.path.includes('/node_modules/') ?? true)) {
      const name = symbol?.name.replace(/^Readonly/, '') ?? 'tuple';
      for (const [at, argument] of checker.getTypeArguments(type).entries()) add(`<${name} ${at + 1}>`, argument);
      continue;
    }
    // The compiler's name for a private member, or for one with a symbol as its key, differs between builds.
    const properties = checker.getPropertiesOfType(type).filter(({ name }) => !/^(__@|.*#)/.test(name));
    for (const [at, member] of checker.getTypeOfSymbol(properties).entries()) add(`.${properties[at]?.name}`, member);
    for (const { valueType } of checker.getIndexInfosOfType(type)) add('[key]', valueType);
    for (const kind of [SignatureKind.Call, SignatureKind.Construct]) {
      for (const signature of checker.getSignaturesOfType(type, kind)) {
        const parameters = checker.getTypeOfSymbol(signature.getParameters());
        for (const [at, parameter] of parameters.entries()) add(`(argument ${at + 1})`, parameter);
        const result = checker.getReturnTypeOfSignature(signature);
        // A function like `defineModule` gives the caller's own value back.
        add('()', result && result.flags & OBJECT && parameters.includes(result) ? undefined : result);
      }
    }
  }
  return members;
}

/** The alternatives that a program could use and now cannot, or that it now gets and did not expect. */
function changedAlternatives(checker: Checker, { path, direction, before, now }: TypePair): string[] {
  const lost = having(direction === 'given' ? PRIMITIVE | EMPTY : PRIMITIVE, before).filter(
    (type) => !now.some((other) => checker.isTypeAssignableTo(type, other)),
  );
  // One more choice among strings or objects is an addition. A value of another kind is not.
  const isExpected = (kind: number): boolean => having(kind | OPEN, before).length > 0;
  const kinds =
    direction === 'received' ? [...KINDS, OBJECT, TypeFlags.Undefined, TypeFlags.Null, TypeFlags.Unknown] : [];
  const gained = kinds.flatMap((kind) => (isExpected(kind) ? [] : having(kind, now)));
  return [
    ...lost.map((type) => `${path} can no longer be ${checker.typeToString(type)}`),
    ...gained.map((type) => `${path} can now be ${checker.typeToString(type)}`),
  ];
}

/** Whether every one of the types needs this field or argument. Users do not write the instances of a class. */
function isRequired(checker: Checker, types: readonly Type[], step: string): boolean {
  return having(OBJECT, types).every((type) => {
    const members = membersOf(checker, [type]);
    const uses = members.get(step) ?? [];
    const isWritten = step.startsWith('.') && !((type.getSymbol()?.flags ?? 0) & SymbolFlags.Class);
    const isInEveryOverload = step.startsWith('(argument') && uses.length >= (members.get('()')?.length ?? 0);
    const isOptional = uses.some((use) => checker.isTypeAssignableTo(checker.getUndefinedType(), use));
    return uses.length > 0 && (isWritten || isInEveryOverload) && !isOptional;
  });
}

/**
 * The changes that can stop a program from compiling, found member by member. Assigning the whole types would not do:
 * tsc never relates the private members or conditional types of two builds, and accepts a lost optional field.
 */
export function typeBreaks(checker: Checker, roots: readonly TypePair[]): string[] {
  const breaks: string[] = [];
  const visited = new Set<string>();
  const compare = (pair: TypePair): TypePair[] => {
    const { path, direction } = pair;
    const [before = [], now = []] = [pair.before, pair.now].map((types) => alternativesOf(checker, types));
    const key = [direction, ...[before, now].map((types) => types.map(({ id }) => id))].join(' ');
    if (before.length === 0 || visited.has(key)) return [];
    visited.add(key);
    breaks.push(...changedAlternatives(checker, { path, direction, before, now }));
    // Both builds use the same copy of each library, so its types need no comparison.
    if (before.every((type) => now.includes(type))) return [];
    const [earlier, members] = [membersOf(checker, before), membersOf(checker, now)];
    for (const step of members.keys()) {
      const isNewInput = !earlier.has(step) && directionAfter(step, direction) === 'given';
      if (isNewInput && isRequired(checker, now, step)) breaks.push(`${path}${step} is new and required`);
    }
    return [...earlier].flatMap(([step, types]) => {
      const kept = members.get(step);
      if (!kept) breaks.push(`${path}${step} is gone`);
      return kept ? { path: path + step, direction: directionAfter(step, direction), before: types, now: kept } : [];
    });
  };
  let level = roots;
  for (let depth = 0; depth < MAX_DEPTH; depth++) level = level.flatMap(compare);
  return breaks;
}
