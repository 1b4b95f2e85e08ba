import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { obtainRedisServer } from '../src/obtain-redis-server.ts';

/** Makes PATH hold these scripts and nothing else. */
function machineWith(scripts: Record<string, string>) {
  const root = mkdtempSync(join(tmpdir(), 'shardyard-path-'));
  const [bin, state] = [join(root, 'bin'), join(root, 'state')];
  mkdirSync(bin);
  for (const [name, text] of Object.entries(scripts))
    writeFileSync(join(bin, name), `#!/bin/sh\n${text}`, { mode: 0o755 });
  vi.stubEnv('PATH', bin);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(root, { recursive: true });
  });
  return { bin, state, obtain: () => obtainRedisServer(state, {}) };
}

test('Valkey is chosen if the installed Redis is too old', async () => {
  const { bin, obtain } = machineWith({
    'redis-server': 'echo Redis server v=6.0.16 sha=0',
    'valkey-server': 'echo Valkey server v=10.0.1 sha=0',
  });
  expect(await obtain()).toBe(join(bin, 'valkey-server'));
});

test('without a usable server, the error gives the reason and the install command for this system', async () => {
  const { obtain } = machineWith({ 'redis-server': 'echo Redis server v=6.2.1', brew: '' });
  await expect(obtain()).rejects.toThrow(/is version 6\.2\.1.*\n {2}brew install redis\n/s);
});

test('a failed download says why, hides the password of the source, and leaves nothing behind', async () => {
  const { state, obtain } = machineWith({
    'apt-get': 'echo "E: Failed to fetch http://me:hunter2@mirror.invalid/x" >&2; exit 100',
    'apt-cache': '',
  });
  await expect(obtain()).rejects.toThrow(/fetch http:\/\/mirror\.invalid\/x.*sudo apt-get install redis-server/s);
  expect(readdirSync(state)).toEqual([]);
});

test('a system whose package is too old is not told to install that package', async () => {
  const { obtain } = machineWith({ 'apt-get': '', 'apt-cache': 'echo "  Candidate: 5:6.0.16-1ubuntu1"' });
  const { message } = await obtain().catch((error) => error);
  expect(message).toMatch(/apt offers no version 7.*docker run/s);
  expect(message).not.toContain('apt-get install');
});
