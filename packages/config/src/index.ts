export { botIdOfToken } from './bot-token.ts';
export { DEFAULT_PORTS } from './default-ports.ts';
export { enabledServices, whyHandlersAreOff } from './enabled-services.ts';
export { readEnvFile } from './env-file.ts';
export { ALL_INTENTS, intentNames, STARTER_INTENTS } from './intents.ts';
export { type LoadedConfig, loadConfig } from './load-config.ts';
export { ConfigError, type ParsedConfig, parseConfig } from './parse-config.ts';
export { renderEnvExample } from './reference.ts';
export { type Config, type ConfigWith, VARIABLES, type VariableName } from './schema.ts';
