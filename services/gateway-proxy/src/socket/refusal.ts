/** A WebSocket close frame holds at most this many bytes of text. */
const MAX_REASON_BYTES = 123;

/**
 * A reason to close a bot's socket. The message names the cause and the fix, in ASCII, and never repeats text from the
 * bot. The code is one of https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes
 */
export class Refusal extends Error {
  override readonly name = 'Refusal';
  readonly closeCode: number;

  constructor(closeCode: number, message: string) {
    super(message);
    this.closeCode = closeCode;
  }

  /** The start of the message. The log has all of it. */
  get closeReason(): string {
    return this.message.slice(0, MAX_REASON_BYTES);
  }
}
