import { type AnyNode, type Program, parse } from 'acorn';

/** The name of the function that rewritten code calls at every turn of a loop and at the start of every function. */
export const GUARD = 'evalGuard$';

const FENCED = /^```(?:\w+\s)?(.*)```$/s;
const LOOP = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;
const FUNCTION = /Function(Declaration|Expression)$/;

type Insertion = readonly [at: number, text: string];

function parseBody(source: string): Program {
  return parse(source, { ecmaVersion: 'latest', allowAwaitOutsideFunction: true, allowReturnOutsideFunction: true });
}

/** Braces alone read as a block, but whoever types them means an object. */
function withObjectInParentheses(code: string): string {
  try {
    return /^\s*\{.*\}\s*$/s.test(code) && parseBody(`(${code})`) ? `(${code})` : code;
  } catch {
    return code;
  }
}

/** Yields insertions in the order that they nest. */
function* guardsIn(value: unknown): Generator<Insertion> {
  if (typeof value !== 'object' || value === null) return;
  const { type = '', body } = value as { type?: string; body: AnyNode };
  const isGuarded = LOOP.test(type) || FUNCTION.test(type);
  const isExpression = FUNCTION.test(type) && body.type !== 'BlockStatement';
  if (isGuarded) yield [body.start, isExpression ? `(${GUARD}(), ` : `{${GUARD}();`];
  for (const child of Object.values(value)) yield* guardsIn(child);
  if (isGuarded) yield [body.end, isExpression ? ')' : '}'];
}

/** Turns what was typed into a function body that can be stopped, and that returns its last expression. */
export function asFunctionBody(typed: string): string {
  const code = withObjectInParentheses(FENCED.exec(typed.trim())?.[1] ?? typed);
  const program = parseBody(code);
  const last = program.body.at(-1);
  const insertions: Insertion[] = [...guardsIn(program)];
  if (last?.type === 'ExpressionStatement') insertions.push([last.start, ';return ']);
  let rewritten = '';
  let from = 0;
  for (const [at, text] of insertions.sort((a, b) => a[0] - b[0])) {
    rewritten += code.slice(from, at) + text;
    from = at;
  }
  return rewritten + code.slice(from);
}
