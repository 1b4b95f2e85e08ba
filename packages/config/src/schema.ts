import { SERVICE_NAMES, type ServiceName } from '@shardyard/protocol';
import type { Section, Variable } from './variable.ts';
import { type CacheSettings, cache } from './variables/cache.ts';
import { type DiscordSettings, discord } from './variables/discord.ts';
import { type GatewaySettings, gateway } from './variables/gateway.ts';
import { type GatewayProxySettings, gatewayProxy } from './variables/gateway-proxy.ts';
import { type HandlerSettings, handler } from './variables/handler.ts';
import { type NetworkSettings, network } from './variables/network.ts';
import { type OperationsSettings, operations } from './variables/operations.ts';
import { type RedisSettings, redis } from './variables/redis.ts';
import { type RestSettings, rest } from './variables/rest.ts';

/** The parsed value of every variable. Each file in variables/ declares one section of them. */
export type Config = DiscordSettings &
  RedisSettings &
  NetworkSettings &
  RestSettings &
  GatewaySettings &
  CacheSettings &
  HandlerSettings &
  GatewayProxySettings &
  OperationsSettings;

export type VariableName = keyof Config;

/** A configuration in which the named variables are known to be set. */
export type ConfigWith<Name extends VariableName> = Config & { readonly [Key in Name]: NonNullable<Config[Key]> };

interface AnySection {
  readonly title: string;
  readonly usedBy?: readonly ServiceName[];
  readonly variables: Readonly<Record<string, Variable<unknown>>>;
  readonly conflicts?: Section<Config>['conflicts'];
}

/** All sections, in the order of `.env.example` and docs/configuration.md. */
export const SECTIONS: readonly AnySection[] = [
  discord,
  redis,
  network,
  rest,
  gateway,
  cache,
  handler,
  gatewayProxy,
  operations,
];

/** Every variable that Shardyard reads, by name. */
export const VARIABLES: ReadonlyMap<string, Variable<unknown>> = new Map(
  SECTIONS.flatMap(({ variables, usedBy = SERVICE_NAMES }) =>
    Object.entries(variables).map(([name, variable]) => [name, { usedBy, ...variable }] as const),
  ),
);
