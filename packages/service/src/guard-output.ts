import type { Writable } from 'node:stream';

/** Output that the reader of a pipe has not taken yet waits in memory, up to this size. */
const MAX_WAITING_BYTES = 8 * 1024 * 1024;

type WriteCallback = (error?: Error | null) => void;

/** The writes that were dropped since the count was last taken. */
export interface DroppedOutput {
  count: number;
  cause: string;
}

function guard(stream: Writable, dropped: DroppedOutput): void {
  const write = stream.write.bind(stream);
  const drop = (cause: string): void => {
    dropped.count++;
    dropped.cause = cause;
  };
  // Each write counts its own failure. Without a listener, the failure would also end the process.
  stream.on('error', () => {});
  stream.write = (chunk: unknown, second?: BufferEncoding | WriteCallback, third?: WriteCallback): boolean => {
    const callback = typeof second === 'function' ? second : third;
    if (stream.writableLength > MAX_WAITING_BYTES) {
      drop('nothing reads the output');
      if (callback) process.nextTick(callback);
    } else {
      write(chunk, typeof second === 'string' ? second : 'utf8', (error) => {
        if (error) drop(error.message);
        callback?.(error);
      });
    }
    // A caller must never wait for a pipe that nobody reads.
    return true;
  };
}

let dropped: DroppedOutput | undefined;

/**
 * Makes standard output and standard error drop what they cannot write, so that a full disk or a stuck pipe cannot stop
 * the process. This covers `console.log` too. Every call returns the same counter.
 */
export function guardOutput(): DroppedOutput {
  if (dropped) return dropped;
  dropped = { count: 0, cause: '' };
  guard(process.stdout, dropped);
  guard(process.stderr, dropped);
  return dropped;
}
