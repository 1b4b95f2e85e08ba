// Reads JSON as bytes for `FrameScanner`. These functions run for every event, so they avoid creating strings.
import { FrameError } from './frame-error.ts';

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;
export const BACKSLASH = 0x5c;
export const SPACE = 0x20;
/** Setting this bit turns [ and ] into { and }, so one comparison finds both kinds of bracket. */
const BRACE_BIT = 0x20;

export const notJson = (options?: ErrorOptions): FrameError =>
  new FrameError('a payload is not a JSON object', options);

/** Returns the offset of the next byte that is not white space. Throws if there is none. */
export function skipSpace(bytes: Buffer, from: number, end: number): number {
  let offset = from;
  while (offset < end && (bytes[offset] as number) <= SPACE) offset++;
  if (offset >= end) throw notJson();
  return offset;
}

/** `from` is a string's opening quote. Returns the offset after its closing quote. */
export function skipString(bytes: Buffer, from: number, end: number): number {
  for (let offset = from + 1; offset < end; offset++) {
    const byte = bytes[offset];
    if (byte === QUOTE) return offset + 1;
    if (byte === BACKSLASH) offset++;
  }
  throw notJson();
}

/**
 * Finds the end of a JSON value without parsing it. It uses no recursion, so deep nesting cannot overflow the stack.
 */
export class ValueSkipper {
  /** The deepest nesting in the values that were skipped. The caller resets it. */
  maxDepth = 0;

  /** Returns the offset after the value that starts at `from`. */
  skip(bytes: Buffer, from: number, end: number): number {
    const first = bytes[from] as number;
    if (first === QUOTE) return skipString(bytes, from, end);
    let offset = from;
    if ((first | BRACE_BIT) !== OPEN_BRACE) {
      // The value is a number, `true`, `false` or `null`. It ends at white space, a comma or a closing brace.
      while (
        offset < end &&
        (bytes[offset] as number) > SPACE &&
        bytes[offset] !== COMMA &&
        bytes[offset] !== CLOSE_BRACE
      )
        offset++;
      if (offset === from) throw notJson();
      return offset;
    }
    let depth = 0;
    while (offset < end) {
      const byte = bytes[offset] as number;
      if (byte === QUOTE) {
        offset = skipString(bytes, offset, end);
        continue;
      }
      offset++;
      if ((byte | BRACE_BIT) === OPEN_BRACE) {
        depth++;
        if (depth > this.maxDepth) this.maxDepth = depth;
      } else if ((byte | BRACE_BIT) === CLOSE_BRACE) {
        depth--;
        if (depth === 0) return offset;
      }
    }
    throw notJson();
  }
}

/** Discord does not escape letters or digits, but JSON allows it, so the scanner must handle it. */
export function hasEscape(bytes: Buffer, start: number, end: number): boolean {
  for (let offset = start; offset < end; offset++) if (bytes[offset] === BACKSLASH) return true;
  return false;
}

export function parseSlice(bytes: Buffer, start: number, end: number): unknown {
  try {
    return JSON.parse(bytes.toString('utf8', start, end));
  } catch (cause) {
    throw notJson({ cause });
  }
}

/** Whether the bytes from `start` to `end` are the same as `other`. */
export function equalsAt(bytes: Buffer, start: number, end: number, other: Uint8Array): boolean {
  if (end - start !== other.length) return false;
  for (let index = 0; index < other.length; index++) if (bytes[start + index] !== other[index]) return false;
  return true;
}
