import { parseJsonFields } from '../discord/payload.ts';

/** What a 429 said besides its wait. The proxy repeats it to the callers that it refuses because of that 429. */
export interface Cause {
  /** Discord's JSON error code, such as 20028. */
  readonly code?: number;
  /** Discord's message for that code. */
  readonly message?: string;
  /** The limit belongs to the resource, and others may have used it up. */
  readonly isShared?: boolean;
  /** Cloudflare blocks this route, while other routes work. */
  readonly isRouteBlock?: boolean;
}

/** The cause as the value of a fact. */
export const encodeCause = (cause: Cause | undefined): string => (cause ? JSON.stringify(cause) : '');

/** Version 0.1.0 stored no cause. */
export const decodeCause = (value: string): Cause | undefined =>
  value === '' ? undefined : parseJsonFields(Buffer.from(value));
