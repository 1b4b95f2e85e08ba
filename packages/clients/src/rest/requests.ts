import type { MakeRequestOptions, RequestMethods } from '@discordeno/rest';
import type { Camelize } from '@discordeno/types';
import type { UploadFile } from './files.ts';

export type RequestOptions = Omit<MakeRequestOptions, 'files'> & { files?: readonly UploadFile[] };

type RequestWithBody = <Result = void>(route: string, options?: RequestOptions) => Promise<Camelize<Result>>;

/** The calls for any route. Every typed method is built on them. */
export interface Requests {
  applicationId: bigint;
  /** Sends a request, and returns Discord's JSON unchanged. */
  makeRequest: <Result = unknown>(method: RequestMethods, route: string, options?: RequestOptions) => Promise<Result>;
  get: <Result = void>(route: string, options?: Omit<RequestOptions, 'body'>) => Promise<Camelize<Result>>;
  post: RequestWithBody;
  put: RequestWithBody;
  patch: RequestWithBody;
  delete: (route: string, options?: Omit<RequestOptions, 'body'>) => Promise<void>;
}
