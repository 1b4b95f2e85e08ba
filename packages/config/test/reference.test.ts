import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseEnvFile } from '../src/env-file.ts';
import { parseConfig, renderEnvExample, STARTER_INTENTS } from '../src/index.ts';
import { renderVariableTables } from '../src/reference.ts';

// After a change to the schema, `npm test -- packages/config --update` rewrites both files.

test('.env.example follows the schema', async () => {
  await expect(renderEnvExample()).toMatchFileSnapshot('../../../.env.example');
});

test('the configuration page follows the schema', async () => {
  const page = readFileSync(new URL('../../../docs/configuration.md', import.meta.url), 'utf8');
  const [introduction] = page.split('## Variables\n');
  await expect(`${introduction}## Variables\n\n${renderVariableTables()}`).toMatchFileSnapshot(
    '../../../docs/configuration.md',
  );
});

test('the example with every assignment uncommented gives the defaults and the starter intents', () => {
  const file = parseEnvFile(Buffer.from(renderEnvExample().replace(/^# (?=[A-Z_]+=)/gm, '')));
  expect(file.values.REDIS_PREFIX).toBe('shardyard');
  expect(parseConfig(file.values, [], file.problems).config).toEqual(
    parseConfig({ DISCORD_INTENTS: STARTER_INTENTS }).config,
  );
});
