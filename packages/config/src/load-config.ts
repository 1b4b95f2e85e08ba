import type { ServiceName } from '@shardyard/protocol';
import { readEnvFile } from './env-file.ts';
import { findComment, findWarnings } from './environment.ts';
import { type ParsedConfig, parseConfig } from './parse-config.ts';
import { VARIABLES, type VariableName } from './schema.ts';

export interface LoadedConfig<Required extends VariableName = never> extends ParsedConfig<Required> {
  readonly warnings: readonly string[];
}

const READ_AT_START = ['NODE_EXTRA_CA_CERTS'];

/**
 * Loads the configuration from the environment and `./.env`. Every command and service starts with this. It throws a
 * ConfigError if a required variable is not set, or if a value that the service uses is invalid.
 *
 * The environment overrides the file, even with an empty value, which means "unset". The file's values are also copied
 * into `process.env`, so that bot modules can read their own variables there.
 */
export function loadConfig<Required extends VariableName = never>(
  required: readonly Required[] = [],
  service?: ServiceName,
): LoadedConfig<Required> {
  const { env } = process;
  const file = readEnvFile('.env');
  const doubts: string[] = [];
  for (const [name, value = ''] of Object.entries(env)) {
    // If the file gives the same value, it has it in quotes, and a parent process has copied it from there.
    if (value === file.values[name]) continue;
    const { isComment, warning } = findComment(name, value);
    if (isComment) env[name] = '';
    if (warning) doubts.push(warning);
  }
  const tooLate = READ_AT_START.filter((name) => file.values[name] && env[name] === undefined).map(
    (name) => `.env sets ${name}, but Node reads that only when it starts. Set it in the environment.`,
  );
  for (const [name, value] of Object.entries(file.values)) env[name] ??= value;
  const notInFile = Object.entries(env).filter(([name]) => VARIABLES.has(name) || !(name in file.values));
  const warnings = [
    ...file.warnings,
    ...doubts,
    ...tooLate,
    ...findWarnings('The environment', Object.fromEntries(notInFile)),
  ];
  return { ...parseConfig(env, required, file.problems, service), warnings };
}
