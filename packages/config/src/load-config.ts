import { readEnvFile } from './env-file.ts';
import { type ParsedConfig, parseConfig } from './parse-config.ts';
import type { VariableName } from './schema.ts';

export interface LoadedConfig<Required extends VariableName = never> extends ParsedConfig<Required> {
  readonly warnings: readonly string[];
}

/**
 * Loads the configuration from the environment and `./.env`. Every command and service starts with this. It throws a
 * ConfigError if a value is invalid or a required variable is not set.
 *
 * The environment overrides the file, even with an empty value, which means "unset". The file's values are also copied
 * into `process.env`, so that bot modules can read their own variables there.
 */
export function loadConfig<Required extends VariableName = never>(
  required: readonly Required[] = [],
): LoadedConfig<Required> {
  const file = readEnvFile('.env');
  for (const [name, value] of Object.entries(file.values)) process.env[name] ??= value;
  return { ...parseConfig(process.env, required, file.problems), warnings: file.warnings };
}
