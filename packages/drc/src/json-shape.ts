/** The largest real payload, a guild of 75,000 members who are all online, stays below these. */
const MOST = { depth: 128, containers: 2_000_000, commas: 8_000_000 };

const [QUOTE, BACKSLASH, COMMA, OPEN, CLOSE] = [0x22, 0x5c, 0x2c, 0x7b, 0x7d];
/** Setting this bit turns [ and ] into { and }. */
const CURLY = 0x20;

function hasFewBrackets(text: string): boolean {
  let count = 0;
  for (const bracket of '{[') {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) {
      if (++count > MOST.depth) return false;
    }
  }
  return true;
}

/**
 * Says what makes JSON unsafe to parse, if anything: its values would take the memory, or its depth would overflow
 * the stack of whoever writes it out again.
 */
export function findShapeProblem(text: string): string | undefined {
  if (text.length < MOST.commas && hasFewBrackets(text)) return undefined;
  let [depth, containers, commas] = [0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === COMMA) {
      if (++commas > MOST.commas) return 'holds too many values';
    } else if ((code | CURLY) === CLOSE) {
      depth--;
    } else if ((code | CURLY) === OPEN) {
      if (++depth > MOST.depth) return `is nested over ${MOST.depth} deep`;
      if (++containers > MOST.containers) return 'holds too many objects';
    }
  }
  return undefined;
}
