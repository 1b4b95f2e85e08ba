import { expect, test } from 'vitest';
import { createRedactor, formatLogRecord } from '../src/index.ts';

test('a secret is hidden in each of its spellings', () => {
  const secret = 'p"a ss/word';
  const redact = createRedactor([secret]);
  const spellings = [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret), btoa(secret)];
  expect(redact(spellings.join(' '))).toBe('[redacted] [redacted] [redacted] [redacted]');
});

test("a token's last part is hidden on its own", () => {
  const signature = 'not-a-real-token_0123456789';
  expect(createRedactor([`MTIz.Gabcde.${signature}`])(`['MTIz', '${signature}']`)).toBe("['MTIz', '[redacted]']");
});

test('text from users cannot send commands to the terminal or look like another record', () => {
  const line = formatLogRecord({ level: 'warn', service: 'handler', msg: 'a\x1b[2J\nb', shard: 3, why: 'two words' });
  expect(line.slice(9)).toBe('handler        warn  a\ufffd[2J\n    b shard=3 why="two words"\n');
});

test('a bot token is hidden by a service that was not given the token', () => {
  const token = `${btoa('123456789012345678')}.Gabcde.${'x'.repeat(38)}`;
  expect(createRedactor([])(`Bot ${token}!`)).toBe('Bot [redacted]!');
});
