import {
  CLOSE_BRACE,
  COLON,
  COMMA,
  equalsAt,
  hasEscape,
  notJson,
  OPEN_BRACE,
  parseSlice,
  QUOTE,
  skipSpace,
  skipString,
  ValueSkipper,
} from './json-bytes.ts';

/** The fields that are read: the payload's own, then those directly in `d`. */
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
const OTHER = -1;
const ZERO = 0x30;
const LOW_BITS = 22;

/** Far beyond Discord's own payloads, and far below what overflows a consumer's stack. */
export const MAX_DEPTH = 128;

/**
 * Finds what routing needs in a payload without parsing it. It follows the structure, so text inside strings and
 * fields of nested objects are never mistaken for those it looks for. One scanner is reused for every payload.
 */
export class Scanner {
  bytes: Buffer = Buffer.alloc(0);
  /** Where each field's value starts and ends. A start of 0 means that it is absent. */
  readonly #spans = new Int32Array(2 * NAMES.length);
  readonly #skipper = new ValueSkipper();

  /** Throws a FrameError unless the bytes have the outline of one JSON object. */
  scan(bytes: Buffer, length: number): void {
    this.bytes = bytes;
    for (let index = 0; index < this.#spans.length; index += 2) this.#spans[index] = 0;
    this.#skipper.deepest = 0;
    const start = skipSpace(bytes, 0, length);
    if (bytes[start] !== OPEN_BRACE) throw notJson();
    for (let at = this.#object(start, length, Field.op, Field.d); at < length; at++) {
      if ((bytes[at] as number) > 0x20) throw notJson();
    }
  }

  get isTooDeep(): boolean {
    return this.#skipper.deepest > MAX_DEPTH;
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

  /** The slow way, for rare fields. */
  parse(field: Field): unknown {
    return this.has(field) ? parseSlice(this.bytes, this.start(field), this.end(field)) : undefined;
  }

  /** Returns -1 unless the field is a whole number from 0 up. */
  wholeNumber(field: Field): number {
    if (!this.has(field)) return -1;
    let value = 0;
    for (let at = this.start(field), end = this.end(field); at < end; at++) {
      const digit = (this.bytes[at] as number) - ZERO;
      if (digit < 0 || digit > 9) {
        const parsed = this.parse(field);
        return Number.isSafeInteger(parsed) && (parsed as number) >= 0 ? (parsed as number) : -1;
      }
      value = value * 10 + digit;
    }
    return value <= Number.MAX_SAFE_INTEGER ? value : -1;
  }

  /** `id >> 22`, which picks shard and partition. Returns -1 unless the field is an id. */
  idTime(field: Field): number {
    const start = this.start(field);
    if (start === 0 || this.bytes[start] !== QUOTE) return -1;
    const time = timeOfDigits(this.bytes, start + 1, this.end(field) - 1);
    if (time >= 0 || !hasEscape(this.bytes, start, this.end(field))) return time;
    const digits = Buffer.from(this.parse(field) as string);
    return timeOfDigits(digits, 0, digits.length);
  }

  /** Notes the fields from `first` to `last` of the object that opens at `from`, and returns its end. */
  #object(from: number, end: number, first: Field, last: Field): number {
    const { bytes } = this;
    let at = skipSpace(bytes, from + 1, end);
    if (bytes[at] === CLOSE_BRACE) return at + 1;
    while (true) {
      if (bytes[at] !== QUOTE) throw notJson();
      const keyStart = at;
      // Most keys are plain, and this finds their end and any escape in one pass.
      do at++;
      while (at < end && bytes[at] !== QUOTE && bytes[at] !== 0x5c);
      let field = OTHER;
      if (bytes[at] === QUOTE) {
        at++;
        for (let index: number = first; index <= last && field === OTHER; index++) {
          if (equalsAt(bytes, keyStart, at, QUOTED_NAMES[index] as Buffer)) field = index;
        }
      } else {
        at = skipString(bytes, keyStart, end);
        const index = NAMES.indexOf(parseSlice(bytes, keyStart, at) as string);
        if (index >= first && index <= last) field = index;
      }
      at = skipSpace(bytes, at, end);
      if (bytes[at] !== COLON) throw notJson();
      const valueStart = skipSpace(bytes, at + 1, end);
      // Of two fields with one name the last counts, as in JSON.parse.
      if (field === Field.d && this.has(Field.d)) this.#spans.fill(0, 2 * Field.guild_id);
      at =
        field === Field.d && bytes[valueStart] === OPEN_BRACE
          ? this.#object(valueStart, end, Field.guild_id, Field.unavailable)
          : this.#skipper.skip(bytes, valueStart, end);
      if (field !== OTHER) {
        this.#spans[2 * field] = valueStart;
        this.#spans[2 * field + 1] = at;
      }
      at = skipSpace(bytes, at, end);
      if (bytes[at] === CLOSE_BRACE) return at + 1;
      if (bytes[at] !== COMMA) throw notJson();
      at = skipSpace(bytes, at + 1, end);
    }
  }
}

/** Keeps the low 22 bits apart, so that 64 bits stay exact without a BigInt. */
function timeOfDigits(bytes: Buffer, start: number, end: number): number {
  if (end <= start || end - start > 20) return -1;
  let high = 0;
  let low = 0;
  for (let at = start; at < end; at++) {
    const digit = (bytes[at] as number) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    low = low * 10 + digit;
    high = high * 10 + (low >>> LOW_BITS);
    low &= (1 << LOW_BITS) - 1;
  }
  return high;
}
