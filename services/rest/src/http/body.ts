import type { IncomingMessage } from 'node:http';
import { BYTES_FULL, bodyTooLarge, type OwnError } from './own-errors.ts';
import type { Room } from './room.ts';

export interface BodyReceiver {
  /** What the body takes of the room. The receiver gives it back. */
  bytesTaken: number;
  received(body: Buffer | undefined): void;
  fail(error: OwnError): void;
}

/**
 * Gathers a body, since a retry must send it again. A declared length is checked and set aside before `invite`
 * asks for the first byte. After a refusal the rest is read and dropped, so that the caller gets to see the answer.
 */
export function readBody(request: IncomingMessage, room: Room, receiver: BodyReceiver, invite: () => void): void {
  const reserve = (total: number): boolean => {
    if (total <= receiver.bytesTaken) return true;
    if (total > room.maxBodyBytes) receiver.fail(bodyTooLarge(room.maxBodyBytes));
    else if (room.tryTake(total - receiver.bytesTaken)) receiver.bytesTaken = total;
    else receiver.fail(BYTES_FULL);
    return total === receiver.bytesTaken;
  };
  const declared = Number(request.headers['content-length'] ?? 0);
  if (declared === 0 && request.headers['transfer-encoding'] === undefined) {
    receiver.received(undefined);
    return;
  }
  if (!reserve(declared)) return;
  invite();

  let body: Buffer | undefined;
  let size = 0;
  const onEnd = (): void => receiver.received(body?.subarray(0, size));
  const onData = (chunk: Buffer): void => {
    const total = size + chunk.length;
    if (!reserve(total)) {
      request.off('data', onData).off('end', onEnd);
      return;
    }
    // One buffer, rather than a list of chunks, so that a body sent a byte at a time costs no more than its size.
    if (body === undefined && total >= declared) body = chunk;
    else {
      if (body === undefined || total > body.length) {
        const larger = Buffer.allocUnsafe(Math.max(declared, Math.min(total * 2, declared || room.maxBodyBytes)));
        body?.copy(larger, 0, 0, size);
        body = larger;
      }
      chunk.copy(body, size);
    }
    size = total;
  };
  request.on('data', onData).on('end', onEnd);
}
