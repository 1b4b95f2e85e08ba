// Chooses where each service of `shardyard start` listens.
import { isIPv4 } from 'node:net';
import { type Config, DEFAULT_PORTS, enabledServices } from '@shardyard/config';
import { OperatorError, type ServiceName } from '@shardyard/protocol';
import { localUrl, reservePort, tryReservePort } from '../supervisor/ports.ts';
import type { HealthEndpoint } from '../supervisor/readiness.ts';

interface HostAndPort {
  readonly host: string;
  readonly port: number;
}

export interface ServiceAddress extends HealthEndpoint, HostAndPort {
  readonly name: ServiceName;
}

const DEFAULT_WS_PORT = 80;
const LOOPBACK_HOSTS: ReadonlyMap<string, string> = new Map([
  ['localhost', '127.0.0.1'],
  ['[::1]', '::1'],
]);

/** Returns undefined unless the URL is a `ws://` address on this machine's loopback. */
export function loopbackAddressOf(url: string): HostAndPort | undefined {
  const { protocol, hostname, port } = new URL(url);
  const host = isIPv4(hostname) && hostname.startsWith('127.') ? hostname : LOOPBACK_HOSTS.get(hostname);
  return protocol === 'ws:' && host ? { host, port: Number(port || DEFAULT_WS_PORT) } : undefined;
}

/**
 * A loopback URL leads straight to the gateway proxy, so it must listen there. Any other URL may lead through a load
 * balancer or TLS, whose port says nothing about ours.
 */
export function gatewayProxyAddress(url: string, servicesHost: string): HostAndPort {
  const loopback = loopbackAddressOf(url);
  if (!loopback) return { host: servicesHost, port: DEFAULT_PORTS['gateway-proxy'] };
  const coversLoopback = servicesHost === '::' || (servicesHost === '0.0.0.0' && isIPv4(loopback.host));
  return coversLoopback ? { host: servicesHost, port: loopback.port } : loopback;
}

/** Bots are told this address, so no other port will do. */
async function reserveForGatewayProxy(url: string, servicesHost: string): Promise<HostAndPort> {
  const { host, port } = gatewayProxyAddress(url, servicesHost);
  if (await tryReservePort(host, port)) return { host, port };
  const otherFix = loopbackAddressOf(url) ? ', or put another port in GATEWAY_PROXY_URL' : '';
  throw new OperatorError(
    `The gateway proxy needs port ${port} on ${host}, which is in use or not allowed. Stop the program that uses it${otherFix}.`,
  );
}

/**
 * Reserves a port for each service that is switched on: its default port if that is free, or else any free port. With
 * PORT=0 it takes no default port, so that a test leaves them to a real bot.
 */
export async function reserveAddresses(config: Config, servicesHost: string): Promise<ServiceAddress[]> {
  const { GATEWAY_PROXY_URL, PORT } = config;
  // This comes first, because the URL may name the default port of another service.
  const gatewayProxy = GATEWAY_PROXY_URL && (await reserveForGatewayProxy(GATEWAY_PROXY_URL, servicesHost));
  const addresses: ServiceAddress[] = [];
  for (const name of enabledServices(config)) {
    const { host, port } =
      name === 'gateway-proxy' && gatewayProxy
        ? gatewayProxy
        : { host: servicesHost, port: await reservePort(servicesHost, PORT === 0 ? undefined : DEFAULT_PORTS[name]) };
    addresses.push({ name, host, port, url: localUrl(host, port) });
  }
  return addresses;
}
