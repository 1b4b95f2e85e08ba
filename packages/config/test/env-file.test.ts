import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseEnvFile } from '../src/env-file.ts';
import { ConfigError, parseConfig } from '../src/index.ts';

const TOKEN = 'MTIzNDU2Nzg5.Gabcde.not-a-real-token_0123456789';
const CLEAN = `DISCORD_TOKEN=${TOKEN}\nDISCORD_INTENTS=GUILDS,GUILD_MESSAGES\nBOT_DIR=./bôt\nPORT=8080\n`;

function read(content) {
  const file = parseEnvFile(Buffer.from(content));
  return parseConfig(file.values, [], file.problems).config;
}

describe('a .env gives the same settings in every form that people save it in', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const wrapValues = (open, close = open) => CLEAN.replace(/=(.*)/g, `=${open}$1${close}`);
  const forms = {
    'as is': CLEAN,
    'with a byte-order mark': `\ufeff${CLEAN}`,
    'in UTF-16 LE': utf16(`\ufeff${CLEAN}`),
    'in UTF-16 BE': utf16(`\ufeff${CLEAN}`).swap16(),
    'in UTF-16 LE without a byte-order mark': utf16(CLEAN),
    'in UTF-16 BE without a byte-order mark': utf16(CLEAN).swap16(),
    'with UTF-16 appended': Buffer.concat([Buffer.from(CLEAN.replace('PORT=8080\n', '')), utf16('PORT=8080\r\n')]),
    'with CRLF': CLEAN.replaceAll('\n', '\r\n'),
    'with CR': CLEAN.replaceAll('\n', '\r'),
    'with double quotes': wrapValues('"'),
    'with single quotes': wrapValues("'"),
    'with curly quotes': wrapValues('“', '”'),
    'with spaces inside quotes': wrapValues('" ', ' "'),
    'with stray spaces': CLEAN.replace(/(.*)=(.*)/g, '  $1 =\t$2\u00a0 '),
    'with zero-width spaces': wrapValues('\u200b'),
    'with export': CLEAN.replace(/^(?=\w)/gm, 'export '),
    'with comments': wrapValues('', ' # why'),
    'with lower-case names': CLEAN.replace(/^\w+/gm, (name) => name.toLowerCase()),
    'with "Bot " before the token': CLEAN.replace('TOKEN=', 'TOKEN=Bot '),
    "with the bot's own multi-line value": `KEY="a\nb c\n"\n${CLEAN}`,
  };
  test.each(Object.entries(forms))('%s', (_form, content) => {
    expect(read(content)).toMatchObject({ DISCORD_TOKEN: TOKEN, DISCORD_INTENTS: 513, BOT_DIR: './bôt', PORT: 8080 });
  });
});

describe('a line that would be misread is refused', () => {
  test.each([
    [`DISCORD_TOKEN=\n${TOKEN}\n`, /line 2 is not NAME=value/],
    ['PROXY_SECRET=abc#def\n', /line 1: PROXY_SECRET has a #.*quotes/],
    ['PROXY_SECRET="abc\nPORT=1\nHOST="x"\n', /line 1: PROXY_SECRET opens a quote/],
    [Buffer.from('BOT_DIR=./bôt\n', 'latin1'), /BOT_DIR.*Save the file as UTF-8/],
  ])('%j', (content, message) => {
    expect(() => read(content)).toThrow(message);
    expect(() => read(content)).not.toThrow(TOKEN);
  });
});

test('any bytes give a configuration or a ConfigError', () => {
  const piece = fc.oneof(
    fc.constantFrom(...CLEAN.split(/\b/), 'REDIS_URL=redis://', '"', "'", '#', '\n', '%', '@', '\0'),
    fc.string({ unit: 'binary', maxLength: 5 }),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => {
      try {
        expect(read(pieces.join('')).BROKER_PARTITIONS).toBe(16);
      } catch (error) {
        expect(error).toBeInstanceOf(ConfigError);
      }
    }),
    { seed: 2, numRuns: 500 },
  );
});
