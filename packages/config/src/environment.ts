// Compose reads `.env` itself and passes on only the result. So these checks need only names and values.
import { findGarbling } from './clean-value.ts';
import type { Environment } from './parse-config.ts';
import { VARIABLES } from './schema.ts';
import { suggestName } from './suggest-name.ts';

const CERTAIN_COMMENT = /^#(\s|$)/;
/** Kubernetes sets `<NAME>_PORT` to such an address for each Service. */
const SERVICE_LINK = /^(tcp|udp|sctp):\/\//;

/**
 * Compose reads `SHARD_COUNT= # later` as the value `# later`. Without a space after the `#`, the text is a comment
 * only if the variable cannot hold it, because `#1 bot` is a valid activity.
 */
export function isComment(name: string, value: string): boolean {
  const variable = VARIABLES.get(name);
  const text = value.trim();
  if (!variable || !text.startsWith('#')) return false;
  return CERTAIN_COMMENT.test(text) || !variable.schema.safeParse(text).success;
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
