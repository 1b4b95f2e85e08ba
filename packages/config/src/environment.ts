// Compose reads `.env` itself and passes on only the result. So these checks need only names and values.
import { findGarbling } from './clean-value.ts';
import type { Environment } from './parse-config.ts';
import { VARIABLES } from './schema.ts';
import { suggestName } from './suggest-name.ts';

const LIKELY_COMMENT = /^#(\s|$)/;
/** Kubernetes sets `<NAME>_PORT` to such an address for each Service. */
const SERVICE_LINK = /^(tcp|udp|sctp):\/\//;

/**
 * Compose reads `SHARD_COUNT= # later` as the value `# later`, just as if it were in quotes. The text is a comment if
 * the variable cannot hold it. If it can and a space follows the `#`, either may be meant, so there is a warning.
 */
export function findComment(name: string, value: string): { isComment: boolean; warning?: string } {
  const variable = VARIABLES.get(name);
  const text = value.trim();
  if (!variable || !text.startsWith('#')) return { isComment: false };
  if (!variable.schema.safeParse(text).success) return { isComment: true };
  if (!LIKELY_COMMENT.test(text)) return { isComment: false };
  const outcome = variable.isFreeText ? 'is used as its value' : 'is taken for a comment, so the variable is unset';
  const warning = `${name} begins with "# ". The text ${outcome}. Put a comment on a line of its own.`;
  return { isComment: !variable.isFreeText, warning };
}

/** Warns of misspelt names and garbled values among the other variables. They are no errors, as the bot may use them. */
export function findWarnings(source: '.env' | 'The environment', environment: Environment): string[] {
  const known = [...VARIABLES.keys()];
  const isSet = (name: string): boolean =>
    Boolean(environment[name] || environment[VARIABLES.get(name)?.alias ?? name]);
  return Object.entries(environment).flatMap(([name, value]) => {
    if (!value || VARIABLES.has(name) || SERVICE_LINK.test(value)) return [];
    const suggestion = suggestName(name, known);
    if (suggestion && !isSet(suggestion)) {
      return `${source} sets ${name}, which Shardyard does not read. Did you mean ${suggestion}?`;
    }
    const garbling = findGarbling(value);
    return garbling && !VARIABLES.has(name.toUpperCase()) ? `${name} ${garbling}` : [];
  });
}
