import { GatewayIntentBits } from 'discord-api-types/v10';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { botIdOfToken, ConfigError, parseConfig, VARIABLES } from '../src/index.ts';

function problemsOf(environment, required) {
  try {
    parseConfig(environment, required);
    return [];
  } catch (error) {
    expect(error).toBeInstanceOf(ConfigError);
    return error.problems;
  }
}

const intents = (text) => parseConfig({ DISCORD_INTENTS: text }).config.DISCORD_INTENTS;

test('empty values take the defaults of the public contract', () => {
  expect(parseConfig({ HOST: '', REDIS_PREFIX: ' ' }).config).toMatchObject({
    DISCORD_API_URL: 'https://discord.com/api',
    REDIS_PREFIX: 'shardyard',
    HOST: '127.0.0.1',
    REST_GLOBAL_LIMIT: 50,
    BOT_DIR: './bot',
  });
});

test('all problems are reported together, each with its variable and the fix', () => {
  const environment = { PORT: 'eighty', DISCORD_API_URL: 'http://127.0.0.1/api/v10', REDIS_PREFIX: 'a{b}' };
  expect(problemsOf(environment, ['DISCORD_TOKEN'])).toEqual([
    expect.stringMatching(/^DISCORD_TOKEN is not set\. Put it in \.env/),
    expect.stringMatching(/^DISCORD_API_URL .*Remove the \/v part/),
    expect.stringMatching(/^REDIS_PREFIX .*no spaces or braces/),
    'PORT must be a whole number from 0 to 65535.',
  ]);
});

test('no error message shows a secret that was pasted into the wrong variable', () => {
  const secret = 'MTIzNDU2Nzg5.Gabcde.not-a-real-token_0123456789';
  for (const name of VARIABLES.keys()) {
    for (const value of [secret, `${secret} é\n`, `redis://:${secret}@`, `http://u:${secret}@host`]) {
      expect(problemsOf({ [name]: value }).join(), name).not.toMatch(/Gabcde|not-a-real/);
    }
  }
});

test('any text in any variable is read or refused', () => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.stringMatching(/^[\d,:/.=-]{1,24}$/), fc.webUrl());
  fc.assert(
    fc.property(fc.constantFrom(...VARIABLES.keys()), text, (name, value) => {
      for (const problem of problemsOf({ [name]: value })) expect(problem).toContain(name);
    }),
    { seed: 3, numRuns: 1_000 },
  );
  expect(problemsOf({ DISCORD_INTENTS: 'x'.repeat(1e6) })).toEqual([expect.stringContaining('longer than 65536')]);
});

test('secrets are collected for redaction', () => {
  const { secrets } = parseConfig({
    DISCORD_TOKEN: 'Bot a.b.c',
    PROXY_SECRET: 'shh',
    REDIS_URL: 'redis://:p%40ss@host',
  });
  expect(secrets).toEqual(['a.b.c', 'p@ss', 'shh']);
});

test.each([
  '33281',
  '0x8201',
  'GUILDS,GUILD_MESSAGES,MESSAGE_CONTENT',
  'Guilds | GuildMessages | MessageContent',
  'guilds guild_messages message_content',
  'guilds; guild-messages; message-content',
  'Guilds + Guild Messages + Message Content',
  '["Guilds", "GuildMessages", "MessageContent"]',
  '[GatewayIntentBits.Guilds, GatewayIntentBits.GuildMessages, GatewayIntentBits.MessageContent]',
  '513, message_content',
])('intents written as %s', (text) => {
  expect(intents(text)).toBe(33_281);
});

test("every intent of discord-api-types is known by that library's name", () => {
  for (const [name, bit] of Object.entries(GatewayIntentBits)) {
    if (typeof bit === 'number') expect(intents(name), name).toBe(bit);
  }
});

test('an unknown intent is refused, and the closest name is suggested', () => {
  expect(() => intents('Guilds,GuildMesages')).toThrow('Did you mean GUILD_MESSAGES?');
  for (const bits of ['131072', '4294967297', '-1', '33,281'])
    expect(() => intents(bits), bits).toThrow('DISCORD_INTENTS');
});

test("the bot's id is read from its token", () => {
  expect(botIdOfToken('MTIzNDU2Nzg5.a.b')).toBe('123456789');
  expect(botIdOfToken('plain')).toBeUndefined();
});
