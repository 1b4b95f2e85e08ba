import { MAX_JSON_DEPTH, MAX_SNOWFLAKE_DIGITS } from '@shardyard/protocol';
import {
  BACKSLASH,
  CLOSE_BRACE,
  COLON,
  COMMA,
  equalsAt,
  hasEscape,
  notJson,
  OPEN_BRACE,
  parseSlice,
  QUOTE,
  SPACE,
  skipSpace,
  skipString,
  ValueSkipper,
} from './json-bytes.ts';

/** The fields that the scanner finds: `op` to `d` in the payload itself, and the others directly inside `d`. */
export const Field = {
  op: 0,
  s: 1,
  t: 2,
  d: 3,
  guild_id: 4,
  channel_id: 5,
  user_id: 6,
  id: 7,
  unavailable: 8,
} as const;
export type Field = (typeof Field)[keyof typeof Field];

const NAMES = Object.keys(Field);
const QUOTED_NAMES = NAMES.map((name) => Buffer.from(`"${name}"`));
const UNKNOWN_FIELD = -1;
const DIGIT_ZERO = 0x30;
/**
 * A snowflake's time bits are all its bits except this many low ones:
 * https://discord.com/developers/docs/reference#snowflakes
 */
const LOW_BITS = 22;

/**
 * Finds the fields that the gateway needs in a payload, without parsing the whole payload. It follows the JSON
 * structure, so it never mistakes text in a string, or a field of a nested object, for one of those fields. One scanner
 * is reused for every payload.
 */
export class FrameScanner {
  bytes: Buffer = Buffer.alloc(0);
  /**
   * Two offsets for each field: its value starts at `[2 * field]` and ends at `[2 * field + 1]`. A start of 0 means
   * that the field is absent.
   */
  readonly #spans = new Int32Array(2 * NAMES.length);
  readonly #skipper = new ValueSkipper();

  /**
   * Scans the first `length` bytes. Throws a FrameError unless they have the structure of one JSON object. The values
   * that it skips are not validated.
   */
  scan(bytes: Buffer, length: number): void {
    this.bytes = bytes;
    for (let index = 0; index < this.#spans.length; index += 2) this.#spans[index] = 0;
    this.#skipper.maxDepth = 0;
    const start = skipSpace(bytes, 0, length);
    if (bytes[start] !== OPEN_BRACE) throw notJson();
    const objectEnd = this.#scanObject(start, length, Field.op, Field.d);
    // Only white space may follow the object.
    for (let offset = objectEnd; offset < length; offset++) {
      if ((bytes[offset] as number) > SPACE) throw notJson();
    }
  }

  /**
   * Whether a value is nested so deeply that it could overflow a consumer's stack. The scan measures the depth as it
   * skips values, so this check needs no second pass.
   */
  get isTooDeep(): boolean {
    return this.#skipper.maxDepth > MAX_JSON_DEPTH;
  }

  start(field: Field): number {
    return this.#spans[2 * field] as number;
  }

  end(field: Field): number {
    return this.#spans[2 * field + 1] as number;
  }

  has(field: Field): boolean {
    return this.start(field) > 0;
  }

  /** Parses a field with `JSON.parse`. This is slow, so it is only for fields that are rarely needed. */
  parse(field: Field): unknown {
    return this.has(field) ? parseSlice(this.bytes, this.start(field), this.end(field)) : undefined;
  }

  /** Returns -1 unless the field is a whole number from 0 up. */
  wholeNumber(field: Field): number {
    if (!this.has(field)) return -1;
    let value = 0;
    for (let offset = this.start(field), end = this.end(field); offset < end; offset++) {
      const digit = (this.bytes[offset] as number) - DIGIT_ZERO;
      if (digit < 0 || digit > 9) {
        // JSON can also write a whole number as `1.0` or `1e3`.
        const parsed = this.parse(field);
        return Number.isSafeInteger(parsed) && (parsed as number) >= 0 ? (parsed as number) : -1;
      }
      value = value * 10 + digit;
    }
    return value <= Number.MAX_SAFE_INTEGER ? value : -1;
  }

  /**
   * Returns the time bits of a snowflake, from which its shard and partition are computed. Returns -1 unless the field
   * is a snowflake.
   */
  snowflakeTimeBits(field: Field): number {
    const start = this.start(field);
    if (start === 0 || this.bytes[start] !== QUOTE) return -1;
    // The digits are between the two quotes.
    const time = timeBitsOfDigits(this.bytes, start + 1, this.end(field) - 1);
    if (time >= 0 || !hasEscape(this.bytes, start, this.end(field))) return time;
    // The string has JSON escapes, which may stand for digits.
    const digits = Buffer.from(this.parse(field) as string);
    return timeBitsOfDigits(digits, 0, digits.length);
  }

  /**
   * Scans the object that opens at `from`. It records only the fields numbered `firstField` to `lastField`. Returns the
   * offset after the object.
   */
  #scanObject(from: number, end: number, firstField: Field, lastField: Field): number {
    const { bytes } = this;
    let offset = skipSpace(bytes, from + 1, end);
    if (bytes[offset] === CLOSE_BRACE) return offset + 1;
    while (true) {
      if (bytes[offset] !== QUOTE) throw notJson();
      const keyStart = offset;
      // Most keys have no escapes. This one loop finds either the end of the key or its first escape.
      do offset++;
      while (offset < end && bytes[offset] !== QUOTE && bytes[offset] !== BACKSLASH);
      let field = UNKNOWN_FIELD;
      if (bytes[offset] === QUOTE) {
        offset++;
        for (let index: number = firstField; index <= lastField && field === UNKNOWN_FIELD; index++) {
          if (equalsAt(bytes, keyStart, offset, QUOTED_NAMES[index] as Buffer)) field = index;
        }
      } else {
        offset = skipString(bytes, keyStart, end);
        const index = NAMES.indexOf(parseSlice(bytes, keyStart, offset) as string);
        if (index >= firstField && index <= lastField) field = index;
      }
      offset = skipSpace(bytes, offset, end);
      if (bytes[offset] !== COLON) throw notJson();
      const valueStart = skipSpace(bytes, offset + 1, end);
      // If a key appears twice, the last one counts, as in JSON.parse. So the fields of an earlier `d` are forgotten.
      if (field === Field.d && this.has(Field.d)) this.#spans.fill(0, 2 * Field.guild_id);
      offset =
        field === Field.d && bytes[valueStart] === OPEN_BRACE
          ? this.#scanObject(valueStart, end, Field.guild_id, Field.unavailable)
          : this.#skipper.skip(bytes, valueStart, end);
      if (field !== UNKNOWN_FIELD) {
        this.#spans[2 * field] = valueStart;
        this.#spans[2 * field + 1] = offset;
      }
      offset = skipSpace(bytes, offset, end);
      if (bytes[offset] === CLOSE_BRACE) return offset + 1;
      if (bytes[offset] !== COMMA) throw notJson();
      offset = skipSpace(bytes, offset + 1, end);
    }
  }
}

/**
 * Returns the time bits of the snowflake in these digits, or -1. `partitionOf` does the same with a string and a
 * BigInt, which is too slow for every event. The low bits are kept in a separate number, so that the result is exact.
 */
function timeBitsOfDigits(bytes: Buffer, start: number, end: number): number {
  if (end <= start || end - start > MAX_SNOWFLAKE_DIGITS) return -1;
  let high = 0;
  let low = 0;
  for (let offset = start; offset < end; offset++) {
    const digit = (bytes[offset] as number) - DIGIT_ZERO;
    if (digit < 0 || digit > 9) return -1;
    low = low * 10 + digit;
    high = high * 10 + (low >>> LOW_BITS);
    low &= (1 << LOW_BITS) - 1;
  }
  return high;
}
