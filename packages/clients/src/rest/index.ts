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
export { retryRest } from './retry-rest.ts';
