import { SERVICE_NAMES, type ServiceName } from '@shardyard/protocol';
import type { Config } from './schema.ts';

/**
 * The services that a deployment with these settings runs. With the gateway proxy, handlers are off unless they are
 * asked for, so that the example bot never answers in the name of a bot that already exists.
 */
export function enabledServices({
  GATEWAY_PROXY_URL,
  HANDLERS,
}: Pick<Config, 'GATEWAY_PROXY_URL' | 'HANDLERS'>): ServiceName[] {
  const hasGatewayProxy = GATEWAY_PROXY_URL !== undefined;
  const isEnabled: Partial<Record<ServiceName, boolean>> = {
    handler: HANDLERS ?? !hasGatewayProxy,
    'gateway-proxy': hasGatewayProxy,
  };
  return SERVICE_NAMES.filter((name) => isEnabled[name] ?? true);
}

/** Returns the cause and the fix, or undefined if handlers are on. */
export function whyHandlersAreOff(config: Pick<Config, 'GATEWAY_PROXY_URL' | 'HANDLERS'>): string | undefined {
  if (enabledServices(config).includes('handler')) return undefined;
  const cause = config.HANDLERS === false ? 'HANDLERS is off' : 'GATEWAY_PROXY_URL is set';
  return `Handlers are off, because ${cause}. To run the modules in BOT_DIR, set HANDLERS=on.`;
}
