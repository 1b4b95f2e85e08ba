import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { renderEnvExample } from '@shardyard/config';
import { expect, onTestFinished, test } from 'vitest';
import { intentsWarning } from '../src/intents-warning.ts';

function warningFor(text: string) {
  const folder = mkdtempSync(join(tmpdir(), 'shardyard-env-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, '.env'), text);
  return intentsWarning(join(folder, '.env'));
}

test('a test is warned only when it has intents that the real bot lacks', () => {
  expect(warningFor('DISCORD_TOKEN=secret')).toMatch(/GUILD_MEMBERS, GUILD_MESSAGE_REACTIONS, MESSAGE_CONTENT, which/);
  expect(warningFor('DISCORD_INTENTS=513')).toContain("DISCORD_INTENTS: 'GUILDS,GUILD_MESSAGES'");
  for (const text of [renderEnvExample(), '', 'DISCORD_INTENTS=nonsense']) expect(warningFor(text)).toBeUndefined();
});
