import type { ServiceName } from '@shardyard/protocol';
import { cleanValue, findGarbling } from './clean-value.ts';
import { type ConfigWith, SECTIONS, VARIABLES, type VariableName } from './schema.ts';
import type { Variable } from './variable.ts';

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
  /** The problems of variables that the caller does not use. Those variables have their defaults. */
  readonly unusedProblems: readonly string[];
}

const MAX_VALUE_LENGTH = 65_536;

/** Returns the value, or else what is wrong with the text. A problem is shown after the variable's name. */
function parseValue({ schema }: Variable<unknown>, text: string): { value?: unknown; problems: string[] } {
  if (text.length > MAX_VALUE_LENGTH) {
    return { problems: [`is longer than ${MAX_VALUE_LENGTH} characters. Look for a missing closing quote.`] };
  }
  const garbling = findGarbling(text);
  if (garbling) return { problems: [garbling] };
  const { data, error } = schema.safeParse(text);
  return { value: data, problems: error?.issues.map(({ message }) => message) ?? [] };
}

/** The whole text counts as a secret, because its secret parts cannot always be found. */
function secretsInInvalidValue({ secrets }: Variable<unknown>, text: string): string[] {
  try {
    return secrets ? [text, ...secrets(text)] : [];
  } catch {
    return [text];
  }
}

/**
 * Parses every variable, and checks those that the service uses. Without a service, as for a command, it checks those
 * that any service uses. If there are problems, it throws one ConfigError that lists all of them, starting with
 * `earlierProblems`.
 */
export function parseConfig<Required extends VariableName = never>(
  environment: Environment,
  required: readonly Required[] = [],
  earlierProblems: readonly string[] = [],
  service?: ServiceName,
): ParsedConfig<Required> {
  const isUsed = ({ usedBy }: Pick<Variable<unknown>, 'usedBy'>): boolean =>
    usedBy?.some((name) => service === undefined || name === service) ?? true;
  const problems = [...earlierProblems];
  const unusedProblems: string[] = [];
  const values: Record<string, unknown> = {};
  const secrets: string[] = [];
  for (const [name, variable] of VARIABLES) {
    const text = cleanValue(environment[name]) ?? cleanValue(environment[variable.alias ?? name]) ?? variable.default;
    if (text === undefined) {
      if (required.some((needed) => needed === name)) {
        problems.push(`${name} is not set. Put it in .env or the environment. ${variable.description}`);
      }
      continue;
    }
    const parsed = parseValue(variable, text);
    const named = parsed.problems.map((problem) => `${name} ${problem}`);
    if (named.length === 0) {
      values[name] = parsed.value;
      secrets.push(...(variable.secrets?.(text) ?? []));
    } else if (isUsed(variable)) problems.push(...named);
    else {
      unusedProblems.push(...named);
      secrets.push(...secretsInInvalidValue(variable, text));
      if (variable.default !== undefined) values[name] = variable.schema.parse(variable.default);
    }
  }
  problems.push(...SECTIONS.filter(isUsed).flatMap((section) => section.conflicts?.(values) ?? []));
  if (problems.length > 0) throw new ConfigError(problems);
  return { config: values as unknown as ConfigWith<Required>, secrets, unusedProblems };
}
