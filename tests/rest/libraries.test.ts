import { createRequire } from 'node:module';
import { createRestManager } from '@discordeno/rest';
import { Client, GatewayIntentBits } from 'discord.js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ProxyFixture, SECRET, startProxyFixture } from './proxy-fixture.ts';

// By default discord.js sends through undici's global dispatcher. An earlier test file in the same process may have set
// that to one from our newer undici, which cannot send discord.js's uploads. So it gets an agent of its own version.
const { Agent } = createRequire(createRequire(import.meta.url).resolve('discord.js'))('undici');

let fixture: ProxyFixture;
let client: Client;
beforeAll(async () => {
  fixture = await startProxyFixture({ everyBucket: { limit: 5, windowMs: 500 }, interactionDeadlineMs: 30_000 });
  client = new Client({
    intents: [GatewayIntentBits.Guilds],
    rest: { api: `${fixture.proxy.url}/api`, headers: { 'X-Proxy-Authorization': SECRET }, agent: new Agent() },
  });
  const ready = new Promise((resolve) => client.once('clientReady', resolve));
  await client.login(fixture.sim.token);
  await ready;
  await client.application?.commands.set([{ name: 'report', description: 'A file' }]);
});
afterAll(async () => {
  await client.destroy();
  await fixture.close();
});

const filesOf = (messages: { attachments?: { filename: string; size: number }[] }[]) =>
  messages.flatMap(({ attachments = [] }) => attachments.map(({ filename, size }) => [filename, size]));

test('discord.js sends, uploads, reacts and answers an interaction', async () => {
  const channel = await client.channels.fetch(fixture.newChannel());
  if (!channel?.isSendable()) throw new Error('The channel is not a text channel.');
  const message = await channel.send({ files: [{ name: 'a.bin', attachment: Buffer.alloc(70_000, 255) }] });
  await message.react('#️⃣');
  await Promise.all(Array.from({ length: 12 }, (_, index) => channel.send(`${index}`)));
  expect(fixture.sim.world.messages.list(channel.id)).toHaveLength(13);
  expect(filesOf(fixture.sim.world.messages.list(channel.id))).toEqual([['a.bin', 70_000]]);

  const handled = new Promise((resolve) => {
    client.once('interactionCreate', async (interaction) => {
      if (!interaction.isChatInputCommand()) return;
      await interaction.deferReply();
      await interaction.editReply({ files: [{ name: 'b.txt', attachment: Buffer.from('report') }] });
      resolve(await interaction.followUp('done'));
    });
  });
  const interaction = fixture.sim.user.command('report');
  await handled;
  expect(filesOf(interaction.messages())).toEqual([['b.txt', 6]]);
  expect(interaction.messages()[1]?.content).toBe('done');
  expect(fixture.sim.violations.list()).toEqual([]);
});

test('Discordeno sends, uploads, gives a reason and answers an interaction without the token', async () => {
  const rest = createRestManager({
    token: '',
    applicationId: fixture.sim.applicationId,
    proxy: { baseUrl: fixture.proxy.url, authorization: SECRET, authorizationHeader: 'x-proxy-authorization' },
  });
  const channel = fixture.newChannel();
  await rest.sendMessage(channel, { files: [{ name: 'c.bin', blob: new Blob([Buffer.alloc(70_000, 255)]) }] });
  await Promise.all(Array.from({ length: 12 }, (_, index) => rest.sendMessage(channel, { content: `${index}` })));
  expect(filesOf(await rest.getMessages(channel))).toEqual([['c.bin', 70_000]]);
  await rest.editChannel(channel, { nsfw: true }, 'café 100%');
  expect(fixture.sim.rest.requests({ method: 'PATCH' }).at(-1)?.headers['x-audit-log-reason']).toBe(
    'caf%C3%A9%20100%25',
  );

  const interaction = fixture.sim.user.command('report');
  const files = [{ name: 'd.txt', blob: new Blob(['report']) }];
  await rest.sendInteractionResponse(interaction.id, interaction.token, { type: 4, data: { files } });
  await rest.sendFollowupMessage(interaction.token, { content: 'done' });
  expect(filesOf(interaction.messages())).toEqual([['d.txt', 6]]);
  expect(fixture.sim.rest.requests({ path: '/callback' }).at(-1)?.headers.authorization).toBeUndefined();
  expect(fixture.sim.violations.list()).toEqual([]);
});
