import { type AnyNode, type Program, parse } from 'acorn';

/** The name of the function that rewritten code calls at the start of every loop iteration and every function. */
export const GUARD_NAME = 'evalGuard$';

const MARKDOWN_CODE_BLOCK = /^```(?:\w+\s)?(.*)```$/s;
const IN_BRACES = /^\s*\{.*\}\s*$/s;
const LOOP_NODE = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;
const FUNCTION_NODE = /Function(Declaration|Expression)$/;

type Insertion = readonly [offset: number, text: string];

function parseBody(source: string): Program {
  return parse(source, { ecmaVersion: 'latest', allowAwaitOutsideFunction: true, allowReturnOutsideFunction: true });
}

/** JavaScript reads `{ a: 1 }` as a block, but a user who types it means an object. */
function withObjectInParentheses(code: string): string {
  if (!IN_BRACES.test(code)) return code;
  const inParentheses = `(${code})`;
  try {
    // Only the syntax is checked here, so the result is not needed.
    parseBody(inParentheses);
    return inParentheses;
  } catch {
    // The code is not an object literal. If it is not a valid block either, the next parse reports the error.
    return code;
  }
}

/**
 * Walks a syntax tree and yields the text that adds a guard call to each loop and function. A node's opening text comes
 * before the text of its children, and its closing text comes after. So insertions at the same offset nest correctly.
 */
function* guardsIn(value: unknown): Generator<Insertion> {
  if (typeof value !== 'object' || value === null) return;
  const { type = '', body } = value as { type?: string; body: AnyNode };
  const isGuarded = LOOP_NODE.test(type) || FUNCTION_NODE.test(type);
  const isExpression = FUNCTION_NODE.test(type) && body.type !== 'BlockStatement';
  if (isGuarded) yield [body.start, isExpression ? `(${GUARD_NAME}(), ` : `{${GUARD_NAME}();`];
  for (const child of Object.values(value)) yield* guardsIn(child);
  if (isGuarded) yield [body.end, isExpression ? ')' : '}'];
}

/**
 * Rewrites the code that a user typed into a function body. The body returns the value of its last expression, and
 * calls the guard so that `evaluate` can stop it.
 */
export function asFunctionBody(typed: string): string {
  const code = withObjectInParentheses(MARKDOWN_CODE_BLOCK.exec(typed.trim())?.[1] ?? typed);
  const program = parseBody(code);
  const last = program.body.at(-1);
  const insertions: Insertion[] = [...guardsIn(program)];
  if (last?.type === 'ExpressionStatement') insertions.push([last.start, ';return ']);
  let rewritten = '';
  let from = 0;
  for (const [offset, text] of insertions.sort(([a], [b]) => a - b)) {
    rewritten += code.slice(from, offset) + text;
    from = offset;
  }
  return rewritten + code.slice(from);
}
