const MAX_CUSTOM_ID_LENGTH = 100;
const PARAM = /^\{(\w+)\}$/;

/** A pattern such as `poll:{id}:{choice}`. A parameter at the end takes the rest of the id, colons included. */
export class CustomIdPattern {
  /** Equal for patterns that match the same ids. */
  readonly shape: string;
  /** Of two patterns that match, the one with more fixed parts wins. */
  readonly fixedParts: number;
  readonly #parts: readonly { readonly text: string; readonly param: string | undefined }[];

  constructor(pattern: string) {
    if (typeof pattern !== 'string' || pattern === '') throw new TypeError('A custom id must be a non-empty string.');
    this.#parts = pattern.split(':').map((text) => ({ text, param: PARAM.exec(text)?.[1] }));
    const fixed = this.#parts.filter(({ param }) => !param);
    const params = this.#parts.flatMap(({ param }) => param ?? []);
    if (fixed.some(({ text }) => /[{}]/.test(text)) || new Set(params).size < params.length) {
      throw new TypeError(`Custom id "${pattern}": give each {parameter} its own name and place between colons.`);
    }
    this.shape = this.#parts.map(({ text, param }) => (param ? '{}' : text)).join(':');
    this.fixedParts = fixed.length;
    if ([...this.shape.replaceAll('{}', '')].length > MAX_CUSTOM_ID_LENGTH) {
      throw new TypeError(`Custom id "${pattern}" is longer than Discord's ${MAX_CUSTOM_ID_LENGTH} characters.`);
    }
  }

  match(customId: string): Record<string, string> | undefined {
    const given = customId.split(':');
    const last = this.#parts.length - 1;
    if (given.length <= last) return undefined;
    const params: [string, string][] = [];
    for (const [index, { text, param }] of this.#parts.entries()) {
      const value = index === last ? given.slice(last).join(':') : (given[index] ?? '');
      if (param) params.push([param, value]);
      else if (value !== text) return undefined;
    }
    return Object.fromEntries(params);
  }
}
