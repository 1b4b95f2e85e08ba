// Builds arguments for the client's methods from their declared types, so that no option is left untried.
import { join } from 'node:path';
import {
  API,
  type Checker,
  type Project,
  SignatureKind,
  SymbolFlags,
  type Type,
  TypeFlags,
} from 'typescript/unstable/sync';

export interface MethodSamples {
  readonly parameters: readonly string[];
  /** Calls with every argument and field. Together they use each kind of value that a union allows. */
  readonly full: readonly unknown[][];
  /** A call with only what the types require. */
  readonly minimal: unknown[];
}

const ROOT = join(import.meta.dirname, '..', '..', '..');
const CLIENT_FILE = join(ROOT, 'packages', 'clients', 'src', 'rest', 'client.ts');
const MAX_DEPTH = 12;
const FILE = { name: 'a.txt', blob: new Blob(['text']) };
const IMAGE = 'data:image/png;base64,AAAA';
/** Values for the fields whose types do not say what they must hold. */
const BY_NAME: Record<string, unknown> = {
  file: FILE,
  files: [FILE],
  avatar: IMAGE,
  botAvatarURL: IMAGE,
  botBannerURL: IMAGE,
};

/** Combines lists of alternatives into rows, so that every alternative is in some row. */
const zip = (columns: readonly unknown[][]): unknown[][] =>
  Array.from({ length: Math.max(1, ...columns.map(({ length }) => length)) }, (_, row) =>
    columns.map((column) => column[row % column.length]),
  );

class Sampler {
  readonly #checker: Checker;
  readonly #isFull: boolean;
  readonly #known = new Map<number, unknown[]>();
  #nextId = 700_000_000_000_000_000n;

  constructor(checker: Checker, isFull: boolean) {
    this.#checker = checker;
    this.#isFull = isFull;
  }

  /** The values to try for a parameter or a field. */
  named(name: string, type: Type, depth = 0): unknown[] {
    const isOptional = type.isUnionType() && type.getTypes().some(({ flags }) => flags & TypeFlags.Undefined);
    if (isOptional && !this.#isFull) return [undefined];
    // Deeper down, a `file` is a link to an upload.
    return name in BY_NAME && (name !== 'file' || depth === 1) ? [BY_NAME[name]] : this.#of(type, depth);
  }

  #of(type: Type, depth: number): unknown[] {
    if (type.isUnionType()) {
      const literalKinds = new Set<number>();
      const isNewKind = ({ flags }: Type): boolean =>
        !(flags & TypeFlags.Literal) || literalKinds.size < literalKinds.add(flags).size;
      return type
        .getTypes()
        .filter(isNewKind)
        .flatMap((member) => this.#of(member, depth));
    }
    if (type.flags & TypeFlags.BooleanLike) return [true];
    if (type.isLiteralType()) return [type.value];
    // Every text is a different id, so it is valid in a path and can be found again in the request.
    if (type.flags & TypeFlags.StringLike) return [String(this.#nextId++)];
    if (type.flags & TypeFlags.BigIntLike) return [this.#nextId++];
    if (type.flags & TypeFlags.NumberLike) return [4];
    if (!(type.flags & (TypeFlags.Object | TypeFlags.Intersection)) || depth > MAX_DEPTH) return [];
    if (!this.#known.has(type.id)) this.#known.set(type.id, this.#ofObject(type, depth + 1));
    return this.#known.get(type.id) ?? [];
  }

  #ofObject(type: Type, depth: number): unknown[] {
    const checker = this.#checker;
    if (type.isTypeReference() && checker.isArrayLikeType(type)) {
      const [item] = checker.getTypeArguments(type);
      const items = item ? this.#of(item, depth) : [];
      // Some routes treat a list of one differently.
      return item && items.length > 0 ? zip([items, this.#of(item, depth)]) : [];
    }
    const properties = checker.getPropertiesOfType(type);
    // A builder writes its own JSON.
    if (properties.some(({ name }) => name === 'toJSON')) return [];
    const types = checker.getTypeOfSymbol(properties);
    const fields = properties.flatMap(({ name, flags }, at) =>
      flags & SymbolFlags.Optional && !this.#isFull ? [] : { name, values: this.named(name, types[at] as Type, depth) },
    );
    const [index] = checker.getIndexInfosOfType(type);
    if (index) fields.push({ name: 'key', values: this.#of(index.valueType, depth) });
    return zip(fields.map(({ values }) => values)).map((row) =>
      Object.fromEntries(fields.flatMap(({ name }, at) => (row[at] === undefined ? [] : [[name, row[at]]]))),
    );
  }
}

/** Reads the type `RestClient`, and returns calls for each of its methods that is not in `skipped`. */
export function sampleCalls(skipped: ReadonlySet<string>): Map<string, MethodSamples> {
  const api = new API({ cwd: ROOT });
  try {
    const config = join(import.meta.dirname, 'tsconfig.json');
    const { checker, program } = api.updateSnapshot({ openProjects: [config] }).getProject(config) as Project;
    const file = program.getSourceFile(CLIENT_FILE);
    const module = file && checker.getSymbolAtLocation(file);
    const client = module && checker.getMemberInModuleExports(module, 'RestClient');
    if (!client) throw new Error(`${CLIENT_FILE} does not export RestClient.`);
    const [full, minimal] = [new Sampler(checker, true), new Sampler(checker, false)];
    const samples = new Map<string, MethodSamples>();
    for (const member of checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(client))) {
      const [signature] = checker.getSignaturesOfType(checker.getTypeOfSymbol(member) as Type, SignatureKind.Call);
      if (!signature || skipped.has(member.name)) continue;
      const parameters = signature.getParameters().map(({ name }) => name);
      const types = checker.getTypeOfSymbol(signature.getParameters()) as Type[];
      const callsBy = (sampler: Sampler): unknown[][] =>
        zip(parameters.map((name, at) => sampler.named(name, types[at] as Type)));
      samples.set(member.name, { parameters, full: callsBy(full), minimal: callsBy(minimal)[0] ?? [] });
    }
    return samples;
  } finally {
    api.close();
  }
}
