import type { Json } from '@shardyard/drc';
import { isObject } from '../reducers/payload.ts';

/** A string as Redis stores it. If it is JSON, it is parsed at most once, and only when needed. */
export class StoredText {
  readonly text: string;
  /** Undefined until the text has been parsed. Null if the text is not a JSON object. */
  #value: Json | null | undefined;

  constructor(text: string, value?: Json) {
    this.text = text;
    this.#value = value;
  }

  /** Undefined if another program has stored something that is not a JSON object. */
  get value(): Json | undefined {
    if (this.#value === undefined) {
      try {
        const parsed: unknown = JSON.parse(this.text);
        this.#value = isObject(parsed) ? parsed : null;
      } catch {
        // Text that is not JSON counts as a cache miss, so that the next event replaces it.
        this.#value = null;
      }
    }
    return this.#value ?? undefined;
  }
}
