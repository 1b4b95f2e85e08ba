// These limits are above the largest real payload: a guild of 75,000 members who are all online.
export const MAX_JSON_DEPTH = 128;
/** A container is an object or an array. */
const MAX_CONTAINERS = 2_000_000;
const MAX_COMMAS = 8_000_000;

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
/** Setting this bit turns [ and ] into { and }, so one comparison finds both kinds of bracket. */
const BRACE_BIT = 0x20;

/** A fast check that most payloads pass: with this few opening brackets, the text cannot be nested too deeply. */
function hasFewBrackets(text: string): boolean {
  let count = 0;
  for (const bracket of '{[') {
    for (let index = text.indexOf(bracket); index >= 0; index = text.indexOf(bracket, index + 1)) {
      count++;
      if (count > MAX_JSON_DEPTH) return false;
    }
  }
  return true;
}

/**
 * Checks JSON text before it is parsed. Too many values would use up the memory, and too much nesting would overflow
 * the stack of `JSON.stringify`. Returns undefined if the text is safe, or else a reason such as
 * 'holds too many values'.
 */
export function checkJsonLimits(text: string): string | undefined {
  if (text.length < MAX_COMMAS && hasFewBrackets(text)) return undefined;
  let depth = 0;
  let containers = 0;
  let commas = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) {
      // Brackets and commas inside a string do not count.
      index++;
      while (index < text.length && text.charCodeAt(index) !== QUOTE) {
        // A backslash escapes the next character, which may be a quote.
        index += text.charCodeAt(index) === BACKSLASH ? 2 : 1;
      }
    } else if (code === COMMA) {
      commas++;
      if (commas > MAX_COMMAS) return 'holds too many values';
    } else if ((code | BRACE_BIT) === CLOSE_BRACE) {
      depth--;
    } else if ((code | BRACE_BIT) === OPEN_BRACE) {
      depth++;
      if (depth > MAX_JSON_DEPTH) return `is nested over ${MAX_JSON_DEPTH} deep`;
      containers++;
      if (containers > MAX_CONTAINERS) return 'holds too many objects';
    }
  }
  return undefined;
}
