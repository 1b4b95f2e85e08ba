export type { Encodable } from './casing.ts';
export { createRestClient, type RestClient, type RestClientOptions } from './client.ts';
export {
  BadRequestError,
  ForbiddenError,
  NotFoundError,
  RateLimitedError,
  RestConnectionError,
  RestError,
  ServerError,
  UnauthorizedError,
} from './errors.ts';
export { readFiles, type Upload, type UploadFile } from './files.ts';
export { suggestsPrivacy } from './message-input.ts';
export { isRestResult } from './results.ts';
export { retryRest } from './retry-rest.ts';
