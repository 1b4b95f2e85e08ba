/** Data from Discord cannot be read. Nothing after it on the same connection can be trusted, so the connection ends. */
export class FrameError extends Error {
  override readonly name = 'FrameError';
}
