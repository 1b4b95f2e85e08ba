import type { IncomingMessage } from 'node:http';
import type { Capacity } from './capacity.ts';
import { bodyTooLarge, type ProxyError, QUEUED_BYTES_FULL } from './proxy-error.ts';

export interface BodyListener {
  /** The bytes that `readBody` has reserved in the `Capacity`. The listener's owner must release them. */
  reservedBytes: number;
  onBody(body: Buffer | undefined): void;
  fail(error: ProxyError): void;
}

/**
 * Reads a whole request body into memory, because a retry must send it again.
 *
 * A `Content-Length` is checked and reserved first. Only then does `sendContinue` run, which answers a caller that
 * waits for `100 Continue`. If a body is refused, the rest of it is still read and discarded. Otherwise the caller
 * might never see the error response.
 */
export function readBody(
  request: IncomingMessage,
  capacity: Capacity,
  listener: BodyListener,
  sendContinue: () => void,
): void {
  // Raises this body's reservation to `total` bytes. If that is not allowed, it fails the request and returns false.
  const reserveOrFail = (total: number): boolean => {
    if (total <= listener.reservedBytes) return true;
    if (total > capacity.maxBodyBytes) listener.fail(bodyTooLarge(capacity.maxBodyBytes));
    else if (capacity.tryReserveBytes(total - listener.reservedBytes)) listener.reservedBytes = total;
    else listener.fail(QUEUED_BYTES_FULL);
    return total === listener.reservedBytes;
  };
  const contentLength = Number(request.headers['content-length'] ?? 0);
  if (contentLength === 0 && request.headers['transfer-encoding'] === undefined) {
    listener.onBody(undefined);
    return;
  }
  if (!reserveOrFail(contentLength)) return;
  sendContinue();

  let body: Buffer | undefined;
  let size = 0;
  const onEnd = (): void => listener.onBody(body?.subarray(0, size));
  const onData = (chunk: Buffer): void => {
    const total = size + chunk.length;
    if (!reserveOrFail(total)) {
      request.off('data', onData).off('end', onEnd);
      return;
    }
    // The chunks are copied into one growing buffer. In a list of chunks, a body that is sent one byte at a time would
    // use far more memory than was reserved for it.
    if (body === undefined && total >= contentLength) {
      // The first chunk may be the whole body, so it is not copied yet.
      body = chunk;
    } else {
      if (body === undefined || total > body.length) {
        // Without a `Content-Length` the final size is unknown, so the buffer doubles, up to the limit.
        const maxSize = contentLength || capacity.maxBodyBytes;
        const newSize = Math.max(contentLength, Math.min(total * 2, maxSize));
        const larger = Buffer.allocUnsafe(newSize);
        body?.copy(larger, 0, 0, size);
        body = larger;
      }
      chunk.copy(body, size);
    }
    size = total;
  };
  request.on('data', onData).on('end', onEnd);
}
