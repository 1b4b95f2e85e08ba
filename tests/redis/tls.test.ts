import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { createService, freePort, startRedis } from '@shardyard/harness';
import { afterAll, expect, test } from 'vitest';
import { runCommand, scratchFolder } from '../start/launch.ts';

const folder = scratchFolder({ '.env': 'NODE_EXTRA_CA_CERTS=ca.crt\n' });
const file = (name: string) => join(folder.path, name);

function createCertificate(name: string, ...args: string[]) {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
  const certificate = ['-x509', '-subj', `/CN=${name}`, '-out', `${name}.crt`];
  execFileSync('openssl', ['req', ...key, ...certificate, ...args], { cwd: folder.path, stdio: 'pipe' });
}

createCertificate('ca');
createCertificate('redis', '-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'subjectAltName=IP:127.0.0.1');
const port = String(await freePort());
const settings = { port, 'cert-file': file('redis.crt'), 'key-file': file('redis.key'), 'auth-clients': 'no' };
const redis = await startRedis({ args: Object.entries(settings).flatMap(([name, value]) => [`--tls-${name}`, value]) });
const REDIS_URL = `rediss://:${redis.password}@127.0.0.1:${port}`;
afterAll(async () => {
  await redis.close();
  folder.remove();
});

test.concurrent('a service uses a Redis whose private CA is in NODE_EXTRA_CA_CERTS', async () => {
  const cache = await createService('cache', { REDIS_URL, NODE_EXTRA_CA_CERTS: file('ca.crt') });
  await cache.start().finally(() => cache.kill());
  expect(await redis.client.get('shardyard:broker:v1:partitions')).toBe('16');
});

test.concurrent('with the CA only in .env, doctor refuses the certificate and says why', async () => {
  const { code, output } = await runCommand(['doctor'], { REDIS_URL }, folder.path);
  expect(output).toMatch(/^warn +Configuration +\.env sets NODE_EXTRA_CA_CERTS.*in the environment/m);
  expect([code, output]).toEqual([1, expect.stringMatching(/^fail +Redis .*certificate/m)]);
});
