import { readEnvFile } from './env-file.ts';
import { parseConfig, type Settings } from './parse.ts';
import type { VariableName } from './schema.ts';

export interface LoadedSettings<Required extends VariableName = never> extends Settings<Required> {
  readonly warnings: readonly string[];
}

/**
 * Reads the environment and `./.env`. The environment wins, also with an empty value, which means "unset".
 * The file's values join `process.env`, where bot modules look for their own.
 */
export function loadConfig<Required extends VariableName = never>(
  required: readonly Required[] = [],
): LoadedSettings<Required> {
  const file = readEnvFile('.env');
  for (const [name, value] of Object.entries(file.values)) process.env[name] ??= value;
  return { ...parseConfig(process.env, required, file.problems), warnings: file.warnings };
}
