import { type Clock, TimeoutError, withTimeout } from '@shardyard/async';
import { readFiles, type Upload } from '@shardyard/clients/rest';
import type { OutgoingMessage } from '../messages/outgoing-message.ts';

/** A message whose files are in memory. */
export type ReadMessage = Omit<OutgoingMessage, 'files'> & { readonly files: Upload[] | undefined };

// Reading and uploading files counts against the 3 s of the first response. Beyond these limits, a deferral goes first.
const MAX_BYTES_WITHOUT_DEFERRAL = 32 * 1024;
const MAX_READ_MS_WITHOUT_DEFERRAL = 100;

/**
 * Reads the files once, because a stream cannot be read again for a second attempt. It calls `defer` if they are large
 * or slow to read.
 */
export async function withFilesRead(
  clock: Clock,
  outgoing: OutgoingMessage,
  defer?: () => Promise<unknown>,
): Promise<ReadMessage> {
  if (!outgoing.files) return { ...outgoing, files: undefined };
  const reading = readFiles(outgoing.files);
  const bytes = await withTimeout(clock, MAX_READ_MS_WITHOUT_DEFERRAL, 'Reading the files', reading).then(
    (files) => files.reduce((sum, { blob }) => sum + blob.size, 0),
    (error) => (error instanceof TimeoutError ? Number.POSITIVE_INFINITY : Promise.reject(error)),
  );
  if (bytes > MAX_BYTES_WITHOUT_DEFERRAL) await defer?.();
  return { ...outgoing, files: await reading };
}
