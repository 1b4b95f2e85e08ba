import type { Log } from '@shardyard/protocol';

const ignore = (): void => {};

/** A log that drops every line. Commands use it because they print their own results and errors. */
export const SILENT_LOG: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
