import { type Checker, SignatureKind, type Type, TypeFlags } from 'typescript/unstable/sync';

/** The types that one path leads to in each build. A union gives several. */
export interface TypePair {
  readonly path: string;
  readonly before: readonly Type[];
  readonly now: readonly Type[];
}

/** A generic type can expand without end. */
const MAX_DEPTH = 16;
const PRIMITIVE = TypeFlags.StringLike | TypeFlags.NumberLike | TypeFlags.BigIntLike | TypeFlags.BooleanLike;
const GENERIC = TypeFlags.TypeParameter | TypeFlags.Conditional | TypeFlags.IndexedAccess | TypeFlags.Index;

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
  for (const type of types.filter(({ flags }) => flags & (TypeFlags.Object | TypeFlags.Intersection))) {
    // Of a library's generic type, such as Promise, only the arguments are ours.
    if (type.isTypeReference() && (type.getSymbol()?.declarations[0]?.path.includes('/node_modules/') ?? true)) {
      for (const [at, argument] of checker.getTypeArguments(type).entries()) add(`<${at}>`, argument);
      continue;
    }
    // The compiler's name for a member with a symbol as its key holds a number that differs between builds.
    const properties = checker.getPropertiesOfType(type).filter(({ name }) => !name.startsWith('__@'));
    for (const [at, member] of checker.getTypeOfSymbol(properties).entries()) add(`.${properties[at]?.name}`, member);
    for (const { valueType } of checker.getIndexInfosOfType(type)) add('[key]', valueType);
    for (const kind of [SignatureKind.Call, SignatureKind.Construct]) {
      for (const signature of checker.getSignaturesOfType(type, kind)) {
        const parameters = checker.getTypeOfSymbol(signature.getParameters());
        for (const [at, parameter] of parameters.entries()) add(`(argument ${at + 1})`, parameter);
        add('()', checker.getReturnTypeOfSignature(signature));
      }
    }
  }
  return members;
}

/**
 * The paths of the members, parameters and choices that only the earlier types have. Assignability misses many of
 * them: a type without an optional field can still be assigned to one with it.
 */
export function missingMembers(checker: Checker, roots: readonly TypePair[]): string[] {
  const missing: string[] = [];
  const visited = new Set<string>();
  const compare = (pair: TypePair): TypePair[] => {
    const now = alternativesOf(checker, pair.now);
    const before = alternativesOf(checker, pair.before).filter((type) => !now.includes(type));
    const key = [before, now].map((types) => types.map(({ id }) => id)).join(' ');
    if (before.length === 0 || visited.has(key)) return [];
    visited.add(key);
    for (const type of before.filter(({ flags }) => flags & PRIMITIVE)) {
      const isKept = now.some((other) => checker.isTypeAssignableTo(type, other));
      if (!isKept) missing.push(`${pair.path}: ${checker.typeToString(type)}`);
    }
    const members = membersOf(checker, now);
    return [...membersOf(checker, before)].flatMap(([step, types]) => {
      const kept = members.get(step);
      if (!kept) missing.push(pair.path + step);
      return kept ? { path: pair.path + step, before: types, now: kept } : [];
    });
  };
  let level = roots;
  for (let depth = 0; depth < MAX_DEPTH; depth++) level = level.flatMap(compare);
  return missing;
}
