import { type ConfigWith, SECTIONS, VARIABLES, type VariableName } from './schema.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

/** Lists every problem in the configuration. Each problem names its variable and says how to fix it. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    const count = problems.length === 1 ? 'a problem' : `${problems.length} problems`;
    super(`The configuration has ${count}:\n${problems.map((problem) => `  - ${problem}`).join('\n')}`);
    this.problems = problems;
  }
}

export interface ParsedConfig<Required extends VariableName = never> {
  readonly config: ConfigWith<Required>;
  /** The secret values in the configuration, for `createRedactor`. They must never be shown. */
  readonly secrets: readonly string[];
}

const MAX_VALUE_LENGTH = 65_536;
const INVISIBLE_CHARACTERS = /[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]/g;
/**
 * Matches a value in quotes, with one group for each kind of quote.
 * `docker run --env-file` and `set` on Windows leave quotes in the value. Word processors turn them into curly quotes.
 */
const QUOTED = /^(?:"(.*)"|'(.*)'|[“„”](.*)[”“]|[‘’](.*)’)$/s;

/** Removes invisible characters, and the spaces and quotes around a value. Returns undefined if nothing is left. */
function cleanValue(raw: string | undefined): string | undefined {
  const text = (raw ?? '').replace(INVISIBLE_CHARACTERS, '').replaceAll('\u00a0', ' ').trim();
  // Only one group of QUOTED can match, so joining all the groups gives the text inside the quotes.
  const inner = QUOTED.exec(text)?.slice(1).join('') ?? text;
  return inner.trim() || undefined;
}

/**
 * Parses and checks every variable. If there are problems, it throws one ConfigError that lists all of them, starting
 * with `earlierProblems`.
 */
export function parseConfig<Required extends VariableName = never>(
  environment: Environment,
  required: readonly Required[] = [],
  earlierProblems: readonly string[] = [],
): ParsedConfig<Required> {
  const problems = [...earlierProblems];
  const values: Record<string, unknown> = {};
  const secrets: string[] = [];
  for (const [name, variable] of VARIABLES) {
    const text = cleanValue(environment[name]) ?? variable.default;
    if (text === undefined) {
      if (required.some((needed) => needed === name)) {
        problems.push(`${name} is not set. Put it in .env or the environment. ${variable.description}`);
      }
    } else if (text.length > MAX_VALUE_LENGTH) {
      problems.push(`${name} is longer than ${MAX_VALUE_LENGTH} characters. Look for a missing closing quote.`);
    } else {
      const result = variable.schema.safeParse(text);
      if (result.success) {
        values[name] = result.data;
        secrets.push(...(variable.secrets?.(text) ?? []));
      } else {
        problems.push(...result.error.issues.map((issue) => `${name} ${issue.message}`));
      }
    }
  }
  problems.push(...SECTIONS.flatMap((section) => section.conflicts?.(values) ?? []));
  if (problems.length > 0) throw new ConfigError(problems);
  return { config: values as unknown as ConfigWith<Required>, secrets };
}
