import { type ConfigWith, SECTIONS, VARIABLES, type VariableName } from './schema.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

/** Every problem found, each naming its variable and the fix. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    const count = problems.length === 1 ? 'a problem' : `${problems.length} problems`;
    super(`The configuration has ${count}:\n${problems.map((problem) => `  - ${problem}`).join('\n')}`);
    this.problems = problems;
  }
}

export interface Settings<Required extends VariableName = never> {
  readonly config: ConfigWith<Required>;
  /** Values that must never be shown. */
  readonly secrets: readonly string[];
}

const MAX_VALUE_LENGTH = 65_536;
const INVISIBLE = /[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]/g;
/** `docker run --env-file` and `set` on Windows keep quotes in the value, and word processors curl them. */
const QUOTED = /^(?:"(.*)"|'(.*)'|[“„”](.*)[”“]|[‘’](.*)’)$/s;

function clean(raw: string | undefined): string | undefined {
  const text = (raw ?? '').replace(INVISIBLE, '').replaceAll('\u00a0', ' ').trim();
  const inner = QUOTED.exec(text)?.slice(1).join('') ?? text;
  return inner.trim() || undefined;
}

/** Reads every variable and throws one ConfigError that lists all problems, `earlierProblems` among them. */
export function parseConfig<Required extends VariableName = never>(
  environment: Environment,
  required: readonly Required[] = [],
  earlierProblems: readonly string[] = [],
): Settings<Required> {
  const problems = [...earlierProblems];
  const values: Record<string, unknown> = {};
  const secrets: string[] = [];
  for (const [name, variable] of VARIABLES) {
    const text = clean(environment[name]) ?? variable.default;
    if (text === undefined) {
      if (required.some((needed) => needed === name)) {
        problems.push(`${name} is not set. Put it in .env or the environment. ${variable.about}`);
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
