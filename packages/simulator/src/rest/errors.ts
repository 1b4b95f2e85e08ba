import type { z } from 'zod';
import type { Json } from '../core.ts';

/** Thrown by a route to answer in Discord's error format. It is no `Error`, which would cost a stack trace. */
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

export function found<T>(value: T | undefined, thing: keyof typeof UNKNOWN): T {
  if (value === undefined) throw new Refusal(404, UNKNOWN[thing], `Unknown ${thing}`);
  return value;
}

export const missingAccess = (): Refusal => new Refusal(403, 50001, 'Missing Access');
export const missingPermissions = (): Refusal => new Refusal(403, 50013, 'Missing Permissions');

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

/** Error 50035, whose `errors` mirrors the request. */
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

export function checked<T>(schema: z.ZodType<T>, value: unknown, path: PropertyKey[] = []): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw invalidForm(...result.error.issues.map((issue) => ({ ...issue, path: [...path, ...issue.path] })));
}
