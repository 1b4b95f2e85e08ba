import { createRestClient } from '@shardyard/clients/rest';
import type { Config } from '@shardyard/config';
import type { APIApplication } from 'discord-api-types/v10';
import { checkInstallation } from '../doctor/check-installation.ts';

const TIMEOUT_MS = 3_000;

/** Asks Discord through `rest` whether the bot is in a guild and can get commands. `config` is that of the services. */
export async function readInstallationWarnings({ REST_URL, PROXY_SECRET }: Config): Promise<string[]> {
  const rest = createRestClient({ url: REST_URL, secret: PROXY_SECRET, timeoutMs: TIMEOUT_MS });
  const get = <Body>(path: string): Promise<Body> => rest.makeRequest<Body>('GET', path);
  const findings = await checkInstallation(await get<APIApplication>('/applications/@me'), get);
  return findings.map(({ text }) => text);
}
