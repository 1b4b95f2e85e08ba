import { startRedis } from '@shardyard/harness';
import { afterAll, expect, test } from 'vitest';
import { ALL_CALLS, aclRules } from '../../packages/redis/src/commands.ts';
import { read, sourceFiles } from '../structure/source-files.ts';
import { DOCUMENTED_RULES } from './documented-rules.ts';

const redis = await startRedis();
afterAll(() => redis.close());

test('docs/redis.md gives the rules for exactly the listed commands', () => {
  expect(DOCUMENTED_RULES.join(' ')).toBe(aclRules('shardyard'));
});

test('a prefix matches only itself in a rule', () => {
  expect(aclRules('a*[b]')).toMatch(/^~a\\\*\\\[b\\\]:\* &/);
});

test('each sample call has a number of arguments that Redis accepts', async () => {
  for (const { command, args } of ALL_CALLS) {
    const [[, arity]] = await redis.client.call('COMMAND', 'INFO', command);
    const count = command.split('|').length + args.length;
    // A negative arity is a minimum.
    expect(arity < 0 ? count >= -arity : count === arity, command).toBe(true);
  }
});

test('the list has every command that the source names', async () => {
  const known = new Set(await redis.client.call('COMMAND', 'LIST'));
  const listed = ALL_CALLS.map(({ command }) => command.toLowerCase());
  const isListed = (name) => listed.some((command) => command === name || command.startsWith(`${name}|`));
  const PATTERNS = [
    /[cC]all\(\s*'([A-Z]+)'(?:, '([A-Z]+)')?/g,
    /[[{] ?'([A-Z]+)', (?!')/g,
    /\b(?:redis|cacheRedis)\s*\.([a-z]+)(?:Buffer)?\((?:'([A-Z]+)')?/g,
  ];
  const files = [...sourceFiles('.lua'), ...sourceFiles('.ts')].filter((file) => !file.includes('/simulator/'));
  const named = files.flatMap((file) =>
    PATTERNS.flatMap((pattern) => [...read(file).matchAll(pattern)]).flatMap(([, command, subcommand]) => {
      const name = [`${command}|${subcommand}`, command].map((text) => text.toLowerCase()).find((n) => known.has(n));
      return name ? [{ name, file }] : [];
    }),
  );
  expect(new Set(named.map(({ name }) => name)).size).toBeGreaterThan(50);
  expect(named.filter(({ name }) => !isListed(name))).toEqual([]);
});
