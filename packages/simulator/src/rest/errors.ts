import type { z } from 'zod';
import type { Json } from '../core.ts';

/**
 * A route throws this to respond in Discord's error format. It does not extend `Error`, because capturing a stack trace
 * is slow.
 * @see https://discord.com/developers/docs/topics/opcodes-and-status-codes#json-json-error-codes
 */
export class ApiError {
  readonly status: number;
  readonly body: { message: string; code: number; errors?: Json };

  constructor(status: number, code: number, message: string, errors?: Json) {
    this.status = status;
    this.body = { message, code, errors };
  }
}

const UNKNOWN_OBJECT_CODES = {
  Channel: 10003,
  Guild: 10004,
  Invite: 10006,
  Member: 10007,
  Message: 10008,
  Role: 10011,
  User: 10013,
  Webhook: 10015,
  Ban: 10026,
  interaction: 10062,
  'application command': 10063,
};

/** Returns `value`. If it is missing, throws Discord's 404 for that kind of object. */
export function orNotFound<T>(value: T | undefined, kind: keyof typeof UNKNOWN_OBJECT_CODES): T {
  if (value === undefined) throw new ApiError(404, UNKNOWN_OBJECT_CODES[kind], `Unknown ${kind}`);
  return value;
}

export const missingAccess = (): ApiError => new ApiError(403, 50001, 'Missing Access');
export const wrongChannelType = (): ApiError => new ApiError(400, 50024, 'Cannot execute action on this channel type');
export const missingPermissions = (): ApiError => new ApiError(403, 50013, 'Missing Permissions');

/** One validation error, with the path of its field in the request body. */
export interface FieldError {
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
export function invalidFormBody(...problems: FieldError[]): ApiError {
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
  return new ApiError(400, 50035, 'Invalid Form Body', errors);
}

/** Parses `value` with `schema`, or throws Invalid Form Body. `path` is where the value is in the request body. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, path: PropertyKey[] = []): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw invalidFormBody(...result.error.issues.map((issue) => ({ ...issue, path: [...path, ...issue.path] })));
}
