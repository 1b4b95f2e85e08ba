import type { z } from 'zod';
import type { Json } from '../core.ts';

/**
 * A route throws this to respond in Discord's error format. It does not extend `Error`, because capturing a stack trace
 * is slow.
 * @see https://discord.com/developers/docs/topics/opcodes-and-status-codes#json-json-error-codes
 */
export class Refusal {
  readonly status: number;
  readonly body: { message: string; code: number; errors?: Json };

  constructor(status: number, code: number, message: string, errors?: Json) {
    this.status = status;
    this.body = { message, code, errors };
  }
}

const UNKNOWN = {
  Channel: 10003,
  Guild: 10004,
  Member: 10007,
  Message: 10008,
  Role: 10011,
  User: 10013,
  Webhook: 10015,
  interaction: 10062,
  'application command': 10063,
};

/** Returns `value`. If it is missing, throws Discord's 404 for that kind of object. */
export function found<T>(value: T | undefined, thing: keyof typeof UNKNOWN): T {
  if (value === undefined) throw new Refusal(404, UNKNOWN[thing], `Unknown ${thing}`);
  return value;
}

export const missingAccess = (): Refusal => new Refusal(403, 50001, 'Missing Access');
export const missingPermissions = (): Refusal => new Refusal(403, 50013, 'Missing Permissions');

/** One validation error, with the path of its field in the request body. */
export interface Problem {
  readonly path: readonly PropertyKey[];
  readonly code?: string;
  readonly message: string;
}

const FIELD_CODES: Record<string, string> = {
  too_big: 'BASE_TYPE_MAX_LENGTH',
  too_small: 'BASE_TYPE_MIN_LENGTH',
  invalid_type: 'BASE_TYPE_REQUIRED',
  invalid_format: 'STRING_TYPE_REGEX',
};

/** Builds Invalid Form Body (code 50035). Its `errors` object has the same nesting as the request body. */
export function invalidForm(...problems: Problem[]): Refusal {
  const errors: Json = Object.create(null);
  for (const { path, code, message } of problems) {
    let node = errors;
    for (const key of path.map(String)) {
      node[key] ??= Object.create(null);
      node = node[key] as Json;
    }
    const entry = { code: FIELD_CODES[code ?? ''] ?? 'BASE_TYPE_INVALID', message };
    node._errors = [...((node._errors as unknown[] | undefined) ?? []), entry];
  }
  return new Refusal(400, 50035, 'Invalid Form Body', errors);
}

/** Parses `value` with `schema`, or throws Invalid Form Body. `path` is where the value is in the request body. */
export function checked<T>(schema: z.ZodType<T>, value: unknown, path: PropertyKey[] = []): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw invalidForm(...result.error.issues.map((issue) => ({ ...issue, path: [...path, ...issue.path] })));
}
