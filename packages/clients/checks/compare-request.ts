// Compares one request with one operation of an OpenAPI description. It looks at names and kinds of values, and not
// at lengths or ranges, which are the caller's to get right.

interface Schema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly format?: string;
  readonly oneOf?: readonly Schema[];
  readonly anyOf?: readonly Schema[];
  readonly allOf?: readonly Schema[];
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | boolean;
  readonly required?: readonly string[];
}

export interface Operation {
  readonly operationId: string;
  readonly parameters?: readonly { name: string; in: string; required?: boolean; schema: Schema }[];
  readonly requestBody?: { readonly content: Readonly<Record<string, { schema: Schema }>> };
  readonly security?: readonly object[];
}

export interface Description {
  readonly paths: Readonly<Record<string, Readonly<Record<string, Operation>>>>;
  readonly components?: { readonly schemas: Readonly<Record<string, Schema>> };
}

export interface SentRequest {
  readonly method: string;
  /** The path and query after the version. */
  readonly url: string;
  readonly authorization?: string | undefined;
  readonly reason?: string | undefined;
  /** The body's media type. */
  readonly encoding?: string | undefined;
  /** The JSON, or the fields of a form. A file is its name and text. */
  readonly body?: unknown;
}

const PATH_PARAMETER = /\{(\w+)\}/g;
const ISO_TIME = /^\d{4}-\d\d-\d\dT/;

const kindOf = (value: unknown): string => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);
const kindsOf = ({ type }: Schema): string[] =>
  [type ?? []].flat().map((kind) => (kind === 'integer' ? 'number' : kind));

/** The plain schemas of which a value must match one. */
function alternativesOf(description: Description, schema: Schema): Schema[] {
  const expand = (part: Schema): Schema[] => alternativesOf(description, part);
  if (schema.$ref) return expand(description.components?.schemas[schema.$ref.split('/').at(-1) ?? ''] ?? {});
  const choices = schema.oneOf ?? schema.anyOf;
  // A schema with both a type and choices is an enumeration.
  if (choices && (!schema.type || kindsOf(schema).includes('object'))) return choices.flatMap(expand);
  if (!schema.allOf || schema.type) return [schema];
  const merge = (first: Schema, second: Schema): Schema => ({
    ...first,
    ...second,
    properties: { ...first.properties, ...second.properties },
    required: [...(first.required ?? []), ...(second.required ?? [])],
  });
  return schema.allOf.map(expand).reduce((all, part) => all.flatMap((one) => part.map((other) => merge(one, other))));
}

/** A call with every option mixes the fields of several alternatives, so a field may come from any of them. */
function bodyProblems(description: Description, value: unknown, schemas: readonly Schema[], path: string): string[] {
  const kind = kindOf(value);
  const matching = schemas
    .flatMap((schema) => alternativesOf(description, schema))
    .filter((schema) => !schema.type || kindsOf(schema).includes(kind));
  if (matching.length === 0) return [`${path} cannot be of the type ${kind}`];
  if (Array.isArray(value)) {
    const items = matching.map((schema) => schema.items ?? {});
    return value.flatMap((item) => bodyProblems(description, item, items, `${path}[]`));
  }
  if (kind !== 'object') return [];
  const fields = value as Record<string, unknown>;
  const missing = (matching[0]?.required ?? []).filter(
    (name) => !(name in fields) && matching.every(({ required }) => required?.includes(name)),
  );
  const wrong = Object.entries(fields).flatMap(([name, field]) => {
    const known = matching.flatMap(({ type, properties, additionalProperties: other }) =>
      type ? (properties?.[name] ?? (typeof other === 'object' ? other : [])) : {},
    );
    return known.length > 0 ? bodyProblems(description, field, known, `${path}.${name}`) : `${path}.${name} is unknown`;
  });
  return [...missing.map((name) => `${path}.${name} is missing`), ...wrong];
}

function queryProblems(description: Description, operation: Operation, query: URLSearchParams): string[] {
  const parameters = (operation.parameters ?? []).filter((parameter) => parameter.in === 'query');
  const admits = (schema: Schema, text: string): boolean =>
    alternativesOf(description, schema).some((one) => {
      if (one.items) return admits(one.items, text);
      if (kindsOf(one).includes('boolean')) return text === 'true' || text === 'false';
      if (kindsOf(one).includes('number') || one.format === 'snowflake') return /^\d+$/.test(text);
      // Sample texts are ids, also where a time belongs.
      return one.format !== 'date-time' || ISO_TIME.test(text) || /^\d{18}$/.test(text);
    });
  const wrong = [...query].flatMap(([name, text]) => {
    const parameter = parameters.find((other) => other.name === name);
    if (!parameter) return `?${name} is unknown`;
    return admits(parameter.schema, text) ? [] : `?${name} has a value of the wrong form`;
  });
  const missing = parameters.filter(({ name, required }) => required && !query.has(name));
  return [...wrong, ...missing.map(({ name }) => `?${name} is missing`)];
}

function authorizationProblems({ security = [] }: Operation, authorization: string | undefined): string[] {
  const scheme = authorization?.startsWith('Bot') ? 'BotToken' : authorization && 'OAuth2';
  const isAccepted = security.some((option) => (scheme ? scheme in option : Object.keys(option).length === 0));
  return isAccepted ? [] : [`the route does not accept ${scheme ?? 'a request without a token'}`];
}

/** Returns what is wrong with a request for the named operation. `ids` has the values that belong in its path. */
export function compareRequest(
  description: Description,
  operationId: string,
  request: SentRequest,
  ids: Readonly<Record<string, string>> = {},
): string[] {
  for (const [template, operations] of Object.entries(description.paths)) {
    const [method, operation] = Object.entries(operations).find(([, one]) => one.operationId === operationId) ?? [];
    if (!method || !operation) continue;
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    const pattern = template.replace(PATH_PARAMETER, (_, name: string) => ids[name] ?? '[\\d-]+');
    if (request.method !== method.toUpperCase() || !new RegExp(`^${pattern}$`).test(pathname)) {
      return [`${request.method} ${pathname.replace(/\d{18}/g, ':id')} is not ${method.toUpperCase()} ${template}`];
    }
    const encoding = request.encoding ?? 'application/json';
    const schema = operation.requestBody?.content[encoding]?.schema;
    const problems = [
      ...authorizationProblems(operation, request.authorization),
      ...queryProblems(description, operation, searchParams),
    ];
    if (schema) return [...problems, ...bodyProblems(description, request.body ?? {}, [schema], 'body')];
    return request.encoding || operation.requestBody ? [...problems, `the body cannot be ${encoding}`] : problems;
  }
  return [`the description has no operation ${operationId}`];
}
