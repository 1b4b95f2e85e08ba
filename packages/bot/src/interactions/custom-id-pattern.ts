const MAX_CUSTOM_ID_LENGTH = 100;
/** Matches a segment such as `{id}`, and captures the parameter's name. */
const PARAM = /^\{(\w+)\}$/;

/**
 * Matches custom ids against a pattern such as `poll:{id}:{choice}`. Colons separate the segments. A parameter in the
 * last segment takes the rest of the id, including any colons.
 */
export class CustomIdPattern {
  /** The pattern without its parameter names. Two patterns with the same shape match the same ids. */
  readonly shape: string;
  /** How many segments are not parameters. If two patterns match an id, the one with the higher count is used. */
  readonly fixedSegmentCount: number;
  readonly #segments: readonly { readonly text: string; readonly param: string | undefined }[];

  constructor(pattern: string) {
    if (typeof pattern !== 'string' || pattern === '') throw new TypeError('A custom id must be a non-empty string.');
    this.#segments = pattern.split(':').map((text) => ({ text, param: PARAM.exec(text)?.[1] }));
    const fixed = this.#segments.filter(({ param }) => !param);
    const params = this.#segments.flatMap(({ param }) => param ?? []);
    const hasMisplacedBrace = fixed.some(({ text }) => text.includes('{') || text.includes('}'));
    const hasRepeatedName = new Set(params).size < params.length;
    if (hasMisplacedBrace || hasRepeatedName) {
      throw new TypeError(
        `Custom id "${pattern}": each {parameter} needs a unique name, and must stand alone between colons.`,
      );
    }
    this.shape = this.#segments.map(({ text, param }) => (param ? '{}' : text)).join(':');
    this.fixedSegmentCount = fixed.length;
    const shortestMatchingId = this.shape.replaceAll('{}', '');
    if ([...shortestMatchingId].length > MAX_CUSTOM_ID_LENGTH) {
      throw new TypeError(`Custom id "${pattern}" is longer than Discord's ${MAX_CUSTOM_ID_LENGTH} characters.`);
    }
  }

  /** Returns the values of the parameters, or undefined if the id does not match. */
  match(customId: string): Record<string, string> | undefined {
    const idSegments = customId.split(':');
    if (idSegments.length < this.#segments.length) return undefined;
    const lastIndex = this.#segments.length - 1;
    const params: [string, string][] = [];
    for (const [index, { text, param }] of this.#segments.entries()) {
      const value = index === lastIndex ? idSegments.slice(lastIndex).join(':') : (idSegments[index] ?? '');
      if (param) params.push([param, value]);
      else if (value !== text) return undefined;
    }
    return Object.fromEntries(params);
  }
}
