export interface FieldError {
  /** Such as `embeds.0.title`. Empty for the body as a whole. */
  readonly path: string;
  readonly code: string;
  readonly message: string;
}

export interface FailedCall {
  /** The method and path, with tokens hidden. */
  readonly call: string;
  readonly status: number;
  /** Parsed JSON, or else the text. */
  readonly body: unknown;
  readonly proxyError?: string | undefined;
  readonly retryAfterHeader?: string | undefined;
}

const MAX_FIELDS = 100;
const MAX_DEPTH = 32;
const FIELDS_IN_MESSAGE = 5;

const asRecord = (value: unknown): Record<string, unknown> =>
  typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
const asText = (value: unknown): string => (typeof value === 'string' ? value.slice(0, 500) : '');

function collectFields(node: unknown, path: string[], found: FieldError[]): FieldError[] {
  for (const [key, value] of path.length > MAX_DEPTH ? [] : Object.entries(asRecord(node))) {
    if (key !== '_errors' || !Array.isArray(value)) collectFields(value, [...path, key], found);
    else {
      for (const { code, message } of value.slice(0, MAX_FIELDS - found.length).map(asRecord)) {
        found.push({ path: path.join('.'), code: asText(code), message: asText(message) });
      }
    }
  }
  return found;
}

/** Discord, or the proxy, refused a call. */
export class RestError extends Error {
  override readonly name: string = 'RestError';
  readonly status: number;
  /** Discord's JSON error code, such as 50013. 0 if there is none. */
  readonly code: number;
  readonly fields: readonly FieldError[];
  /** Set if the proxy answered by itself, such as `queue-full`. */
  readonly proxyError: string | undefined;

  constructor({ call, status, body, proxyError }: FailedCall) {
    const { code, message, errors, error } = asRecord(body);
    const fields = collectFields(errors, [], []);
    const details = fields.slice(0, FIELDS_IN_MESSAGE).map((field) => `\n  ${field.path || 'body'}: ${field.message}`);
    const reason = asText(message) || asText(error) || 'no reason given';
    super(`${call} got ${status}: ${reason}${typeof code === 'number' && code ? ` (${code})` : ''}${details.join('')}`);
    this.status = status;
    this.code = typeof code === 'number' ? code : 0;
    this.fields = fields;
    this.proxyError = proxyError;
  }
}

export class BadRequestError extends RestError {
  override readonly name = 'BadRequestError';
}

export class UnauthorizedError extends RestError {
  override readonly name = 'UnauthorizedError';
}

export class ForbiddenError extends RestError {
  override readonly name = 'ForbiddenError';
}

export class NotFoundError extends RestError {
  override readonly name = 'NotFoundError';
}

/** The wait would have outlasted the call's deadline. */
export class RateLimitedError extends RestError {
  override readonly name = 'RateLimitedError';
  readonly retryAfterMs: number;
  readonly global: boolean;

  constructor(failed: FailedCall) {
    super(failed);
    const { retry_after: seconds, global } = asRecord(failed.body);
    this.retryAfterMs = Math.ceil(
      (typeof seconds === 'number' ? seconds : Number(failed.retryAfterHeader) || 0) * 1000,
    );
    this.global = global === true;
  }
}

export class ServerError extends RestError {
  override readonly name = 'ServerError';
}

/** No answer came from the proxy. */
export class RestConnectionError extends Error {
  override readonly name = 'RestConnectionError';
  /** False if the call certainly did not reach Discord. */
  readonly mayHaveRun: boolean;

  constructor(message: string, mayHaveRun: boolean) {
    super(message);
    this.mayHaveRun = mayHaveRun;
  }
}

const BY_STATUS: Readonly<Record<number, typeof RestError>> = {
  400: BadRequestError,
  401: UnauthorizedError,
  403: ForbiddenError,
  404: NotFoundError,
  429: RateLimitedError,
};

export function errorFor(failed: FailedCall): RestError {
  return new (BY_STATUS[failed.status] ?? (failed.status >= 500 ? ServerError : RestError))(failed);
}
