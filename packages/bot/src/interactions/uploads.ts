import { type Clock, TimeoutError, withTimeout } from '@shardyard/async';
import { readFiles, type Upload } from '@shardyard/clients/rest';
import { type OutgoingMessage, toOutgoingMessage } from '../messages/outgoing-message.ts';

/** A message whose files are being read. */
export type PendingMessage = Omit<OutgoingMessage, 'files'> & { readonly files: Promise<Upload[]> | undefined };

/** A message whose files are in memory. */
export type ReadMessage = Omit<OutgoingMessage, 'files'> & { readonly files: Upload[] | undefined };

// Reading and uploading files counts against the 3 s of the first response. Beyond these limits, a deferral goes first.
const MAX_BYTES_WITHOUT_DEFERRAL = 32 * 1024;
const MAX_READ_MS_WITHOUT_DEFERRAL = 100;

/**
 * Converts a message and starts to read its files. They are read once, because a stream cannot be read again for a
 * second attempt. Call this before any wait: the error of a stream that nobody reads yet stops the process.
 */
export function toPendingMessage(message: string | object): PendingMessage {
  const outgoing = toOutgoingMessage(message);
  const files = outgoing.files && readFiles(outgoing.files);
  // The error is thrown when the message has its turn.
  files?.catch(() => {});
  return { ...outgoing, files };
}

/** Waits for the files. It calls `defer` if they are large or slow to read. */
export async function withFilesRead(
  clock: Clock,
  outgoing: PendingMessage,
  defer?: () => Promise<unknown>,
): Promise<ReadMessage> {
  const reading = outgoing.files;
  if (!reading) return { ...outgoing, files: undefined };
  const bytes = await withTimeout(clock, MAX_READ_MS_WITHOUT_DEFERRAL, 'Reading the files', reading).then(
    (files) => files.reduce((sum, { blob }) => sum + blob.size, 0),
    (error) => (error instanceof TimeoutError ? Number.POSITIVE_INFINITY : Promise.reject(error)),
  );
  if (bytes > MAX_BYTES_WITHOUT_DEFERRAL) await defer?.();
  return { ...outgoing, files: await reading };
}
