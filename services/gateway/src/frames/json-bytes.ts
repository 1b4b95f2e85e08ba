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
  let at = from;
  while (at < end && (bytes[at] as number) <= SPACE) at++;
  if (at >= end) throw notJson();
  return at;
}

/** `from` is a string's opening quote. Returns the offset after its closing quote. */
export function skipString(bytes: Buffer, from: number, end: number): number {
  for (let at = from + 1; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at + 1;
    if (byte === BACKSLASH) at++;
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
    let at = from;
    if ((first | BRACE_BIT) !== OPEN_BRACE) {
      while (at < end && (bytes[at] as number) > SPACE && bytes[at] !== COMMA && bytes[at] !== CLOSE_BRACE) at++;
      if (at === from) throw notJson();
      return at;
    }
    for (let depth = 0; at < end; ) {
      const byte = bytes[at] as number;
      if (byte === QUOTE) {
        at = skipString(bytes, at, end);
        continue;
      }
      at++;
      if ((byte | BRACE_BIT) === OPEN_BRACE && ++depth > this.maxDepth) this.maxDepth = depth;
      else if ((byte | BRACE_BIT) === CLOSE_BRACE && --depth === 0) return at;
    }
    throw notJson();
  }
}

/** Discord does not escape letters or digits, but JSON allows it, so the scanner must handle it. */
export function hasEscape(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] === BACKSLASH) return true;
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
