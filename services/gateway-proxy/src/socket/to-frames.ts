// A server's WebSocket frames: https://www.rfc-editor.org/rfc/rfc6455#section-5.2
const FINAL_TEXT_FRAME = 0x81;
const FINAL_BINARY_FRAME = 0x82;
/** In place of a length, these say that the length follows in 2 or in 8 bytes. */
const LENGTH_IN_2_BYTES = 126;
const LENGTH_IN_8_BYTES = 127;
const MAX_HEADER_BYTES = 10;

/** Returns the offset after the length. */
function writeLength(buffer: Buffer, length: number, offset: number): number {
  if (length < LENGTH_IN_2_BYTES) return buffer.writeUInt8(length, offset);
  if (length <= 0xffff) return buffer.writeUInt16BE(length, buffer.writeUInt8(LENGTH_IN_2_BYTES, offset));
  return buffer.writeBigUInt64BE(BigInt(length), buffer.writeUInt8(LENGTH_IN_8_BYTES, offset));
}

/** Puts one frame for each message into one buffer. That costs much less CPU than sending each message through `ws`. */
export function toFrames(messages: readonly (string | Buffer)[]): Buffer {
  const lengths = messages.map((message) => Buffer.byteLength(message));
  const buffer = Buffer.allocUnsafe(lengths.reduce((total, length) => total + MAX_HEADER_BYTES + length, 0));
  let offset = 0;
  for (const [index, message] of messages.entries()) {
    const isText = typeof message === 'string';
    offset = buffer.writeUInt8(isText ? FINAL_TEXT_FRAME : FINAL_BINARY_FRAME, offset);
    offset = writeLength(buffer, lengths[index] ?? 0, offset);
    offset += isText ? buffer.write(message, offset) : message.copy(buffer, offset);
  }
  return buffer.subarray(0, offset);
}
