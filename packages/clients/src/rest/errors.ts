/** What is wrong with one field of a request: https://discord.com/developers/docs/reference#error-messages */
export interface FieldError {
  /** The field's path, such as `embeds.0.title`. It is empty if the error is about the whole body. */
  readonly path: string;
  readonly code: string;
  readonly message: string;
}

/** The error response from which a `RestError` is built. */
export interface FailedCall {
  /** The method and path, with tokens hidden. */
  readonly call: string;
  readonly status: number;
  /** The parsed JSON, or undefined if the body is not JSON. */
  readonly body: unknown;
  readonly proxyError?: string | undefined;
  readonly retryAfterHeader?: string | undefined;
}

const MAX_FIELDS = 100;
const MAX_DEPTH = 32;
const MAX_FIELDS_IN_MESSAGE = 5;
const MAX_TEXT_LENGTH = 500;

const asRecord = (value: unknown): Record<string, unknown> =>
  typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
const asText = (value: unknown): string => (typeof value === 'string' ? value.slice(0, MAX_TEXT_LENGTH) : '');

/** Flattens Discord's nested `errors` object into `found`. */
function collectFields(node: unknown, path: string[], found: FieldError[]): FieldError[] {
  if (path.length > MAX_DEPTH) return found;
  for (const [key, value] of Object.entries(asRecord(node))) {
    if (key === '_errors' && Array.isArray(value)) {
      for (const { code, message } of value.slice(0, MAX_FIELDS - found.length).map(asRecord)) {
        found.push({ path: path.join('.'), code: asText(code), message: asText(message) });
      }
    } else {
      collectFields(value, [...path, key], found);
    }
  }
  return found;
}

/** Discord or the proxy responded with an error status. The subclasses stand for the common statuses. */
export class RestError extends Error {
  override readonly name: string = 'RestError';
  readonly status: number;
  /** Discord's JSON error code, such as 50013. It is 0 if the response has none. */
  readonly code: number;
  readonly fields: readonly FieldError[];
  /** The kind of error, such as `queue-full`, if it comes from the proxy and not from Discord. */
  readonly proxyError: string | undefined;

  constructor({ call, status, body, proxyError }: FailedCall) {
    const { code, message, errors, error } = asRecord(body);
    const fields = collectFields(errors, [], []);
    const details = fields
      .slice(0, MAX_FIELDS_IN_MESSAGE)
      .map((field) => `\n  ${field.path || 'body'}: ${field.message}`);
    const reason = asText(message) || asText(error) || 'no reason given';
    const codeSuffix = typeof code === 'number' && code ? ` (${code})` : '';
    super(`${call} got ${status}: ${reason}${codeSuffix}${details.join('')}`);
    this.status = status;
    this.code = typeof code === 'number' ? code : 0;
    this.fields = fields;
    this.proxyError = proxyError;
  }
}

/** Status 400. `fields` says which parts of the body are wrong. */
export class BadRequestError extends RestError {
  override readonly name = 'BadRequestError';
}

/** Status 401. */
export class UnauthorizedError extends RestError {
  override readonly name = 'UnauthorizedError';
}

/** Status 403. */
export class ForbiddenError extends RestError {
  override readonly name = 'ForbiddenError';
}

/** Status 404. */
export class NotFoundError extends RestError {
  override readonly name = 'NotFoundError';
}

/** Status 429. Usually the request would have had to wait for a rate limit beyond its deadline. */
export class RateLimitedError extends RestError {
  override readonly name = 'RateLimitedError';
  readonly retryAfterMs: number;
  readonly global: boolean;

  constructor(failed: FailedCall) {
    super(failed);
    const { retry_after: seconds, global } = asRecord(failed.body);
    const retryAfterSeconds = typeof seconds === 'number' ? seconds : Number(failed.retryAfterHeader) || 0;
    this.retryAfterMs = Math.ceil(retryAfterSeconds * 1000);
    this.global = global === true;
  }
}

/** Status 500 or above. */
export class ServerError extends RestError {
  override readonly name = 'ServerError';
}

/** The proxy could not be reached, or did not respond in time. */
export class RestConnectionError extends Error {
  override readonly name = 'RestConnectionError';
  /** False if the request certainly did not reach Discord. */
  readonly mayHaveRun: boolean;

  constructor(message: string, mayHaveRun: boolean) {
    super(message);
    this.mayHaveRun = mayHaveRun;
  }
}

const ERROR_CLASS_BY_STATUS: Readonly<Record<number, typeof RestError>> = {
  400: BadRequestError,
  401: UnauthorizedError,
  403: ForbiddenError,
  404: NotFoundError,
  429: RateLimitedError,
};

/** Creates the subclass of `RestError` that matches the status. */
export function createRestError(failed: FailedCall): RestError {
  const DefaultClass = failed.status >= 500 ? ServerError : RestError;
  const ErrorClass = ERROR_CLASS_BY_STATUS[failed.status] ?? DefaultClass;
  return new ErrorClass(failed);
}
