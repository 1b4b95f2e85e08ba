import { ReplyError } from 'ioredis';
import type { ScriptArgument } from './script.ts';

/** Once a command has this many bytes, the next call begins a new command. */
const MAX_BYTES = 128 * 1024;
/** What one value costs Redis, in addition to its length. */
const BYTES_PER_VALUE = 16;
const MAX_PACKED_LENGTH = 128;
const HALF_OF_PAIR = /[\ud800-\udfff]/;

/** One command to Redis, which carries several calls of a script. lua/combine.lua describes its format. */
export class CombinedCommand<Reply> {
  readonly #packed: (string | number)[] = [];
  readonly #separate: ScriptArgument[] = [];
  readonly #callers: { resolve(reply: Reply): void; reject(error: unknown): void }[] = [];
  #bytes = 0;

  get hasRoom(): boolean {
    return this.#bytes < MAX_BYTES;
  }

  get args(): ScriptArgument[] {
    return [JSON.stringify(this.#packed), ...this.#separate];
  }

  add(keys: readonly string[], args: readonly ScriptArgument[]): Promise<Reply> {
    this.#packed.push(keys.length, args.length);
    for (const key of keys) this.#addValue(key);
    for (const argument of args) this.#addValue(typeof argument === 'number' ? String(argument) : argument);
    return new Promise((resolve, reject) => this.#callers.push({ resolve, reject }));
  }

  resolve(results: readonly unknown[]): void {
    for (const [index, caller] of this.#callers.entries()) {
      const reply = results[2 * index + 1];
      if (results[2 * index] === 1) caller.resolve(reply as Reply);
      else caller.reject(new ReplyError(String(reply)));
    }
  }

  reject(error: unknown): void {
    for (const caller of this.#callers) caller.reject(error);
  }

  /** An argument of its own costs both sides far more than a text in JSON does, unless the text is long. */
  #addValue(value: string | Buffer): void {
    this.#bytes += BYTES_PER_VALUE + value.length;
    // Lua's JSON parser refuses half of a surrogate pair.
    if (typeof value === 'string' && value.length <= MAX_PACKED_LENGTH && !HALF_OF_PAIR.test(value)) {
      this.#packed.push(value);
      return;
    }
    this.#separate.push(value);
    // Lua counts from 1, and the JSON is the first argument.
    this.#packed.push(this.#separate.length + 1);
  }
}
