import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Stack, waitFor } from '@shardyard/harness';
import { PermissionFlagsBits } from 'discord-api-types/v10';
import { afterAll, beforeAll, test, vi } from 'vitest';
import { logLines, readDeadLetters, startBot } from './helpers.ts';

const EPHEMERAL = 64;
const UPLOAD_BYTES_PER_MS = 2_500;
let stack: Stack;
let sim: Stack['simulator'];
let user: Stack['simulator']['user'];

/** Stands between the proxy and the simulator, and makes 5 MB take 2 s. */
const slowUplink = createServer((socket) => {
  const upstream = connect(Number(new URL(sim.apiUrl).port), '127.0.0.1');
  async function* throttle(chunks) {
    for await (const chunk of chunks) {
      if (chunk.length > UPLOAD_BYTES_PER_MS) await sleep(chunk.length / UPLOAD_BYTES_PER_MS);
      yield chunk;
    }
  }
  pipeline(socket, throttle, upstream, socket).catch(() => {});
});

vi.setConfig({ maxConcurrency: 12 });

beforeAll(async () => {
  stack = await startBot('replies', { services: [] });
  sim = stack.simulator;
  user = sim.user;
  await once(slowUplink.listen(0, '127.0.0.1'), 'listening');
  await fetch(`${sim.apiUrl}/v10/applications/${sim.applicationId}/commands`, {
    method: 'PUT',
    headers: {
      authorization: `Bot ${sim.token}`,
      'content-type': 'application/json',
      'user-agent': 'DiscordBot (a, 1)',
    },
    body: JSON.stringify([{ name: 'code', description: 'Old', integration_types: [0, 1], contexts: [0, 1, 2] }]),
  });
  await Promise.all([
    stack.add('rest', { DISCORD_API_URL: `http://127.0.0.1:${slowUplink.address().port}/api` }),
    ...['identify-queue', 'gateway', 'cache', 'handler'].map((name) => stack.add(name)),
  ]);
  await sim.gateway.ready();
});

afterAll(async () => {
  await stack.close();
  slowUplink.close();
});

const run = (name, message) => user.command(name, { json: JSON.stringify(message) });
const texts = (interaction) => interaction.messages().map(({ content }) => content);
const changesOf = ({ id }) => sim.feed.list().filter((one) => one.interactionId === id && one.message);
const errorsOf = ({ id }) =>
  logLines(stack, 'onError').flatMap(({ interaction, problem }) => (interaction === id ? problem : []));
const firstErrorOf = (interaction) => waitFor('onError', () => errorsOf(interaction)[0]);
const publicTexts = () =>
  sim.feed
    .list()
    .flatMap(({ message, guildId }) => (message && guildId && !(message.flags & EPHEMERAL) ? message.content : []));

const FAULTS = [
  { kind: 'error', status: 503 },
  { kind: 'error', status: 503, afterHandling: true },
  { kind: 'reset' },
  { kind: 'reset', afterHandling: true },
];

test.concurrent('a slow command with a large file is deferred before the upload', async ({ expect }) => {
  const interaction = user.command('upload');
  expect((await interaction.response()).type).toBe(5);
  expect(await interaction.reply()).toMatchObject({ flags: EPHEMERAL, attachments: [{ size: 5_000_000 }] });
});

test.concurrent('a slow update with a large file is deferred before the upload', async ({ expect }) => {
  const click = user.click(await user.command('panel').reply(), 'upload');
  expect((await click.response()).type).toBe(6);
  expect((await click.reply()).attachments).toMatchObject([{ size: 5_000_000 }]);
});

test.concurrent('a reply is deferred while its file is slow to read', async ({ expect }) => {
  const interaction = user.command('stream');
  expect((await interaction.response()).type).toBe(5);
  expect(await interaction.reply()).toMatchObject({ flags: EPHEMERAL, attachments: [{ size: 4 }] });
});

test.concurrent('a reply pings after the automatic deferral', async ({ expect }) => {
  const interaction = user.command('slow-ping');
  await interaction.reply();
  expect((await interaction.response()).type).toBe(5);
  expect(changesOf(interaction).flatMap(({ pings }) => pings?.users ?? [])).toEqual([user.id]);
  expect(interaction.messages()).toHaveLength(1);
});

test.concurrent('a reply that comes too late reaches onError once, and makes no dead letter', async ({ expect }) => {
  const interaction = run('return', { content: 'late' });
  sim.rest.fail({ kind: 'stall', ms: 3100, path: `${interaction.token}/callback` });
  expect(await firstErrorOf(interaction)).toMatch(/no longer accepts/);
  await run('return', { content: 'next' }).reply();
  expect(errorsOf(interaction)).toHaveLength(1);
  expect(JSON.stringify(await readDeadLetters(stack))).not.toContain(interaction.id);
});

test.concurrent('the retries of a reply end, and the error reaches onError', async ({ expect }) => {
  const interaction = run('return', { content: 'lost' });
  sim.rest.fail({ ...FAULTS[0], times: Number.POSITIVE_INFINITY, path: interaction.token });
  expect(await firstErrorOf(interaction)).toMatch(/callback got 503/);
});

test.concurrent('a click without a route gets a hint in the log, and is left to other groups', async ({ expect }) => {
  const click = user.interact({ type: 3, data: { custom_id: 'secret-reyply', component_type: 2 } });
  user.interact({ type: 2, data: { id: '1', name: 'gone', type: 1 } });
  await expect.poll(stack.output).toMatch(/button \\"secret-reyply\\".*button secret-reply/);
  await expect.poll(stack.output).toMatch(/No route matches \/gone.*--prune/);
  expect(click.responseMs).toBeUndefined();
});

test.concurrent.for(FAULTS)('the first response outlives the fault %j', async (fault, { expect }) => {
  const interaction = run('edit', { content: 'good' });
  const active = sim.rest.fail({ ...fault, path: `${interaction.token}/callback` });
  await waitFor('an outcome', () => texts(interaction).includes('good') || errorsOf(interaction)[0]);
  expect([texts(interaction), errorsOf(interaction), active.hits]).toEqual([['good'], [], 1]);
});

test.concurrent.for(FAULTS)('the edit of a deferral outlives the fault %j', async (fault, { expect }) => {
  const interaction = run('deferred', { content: 'good', files: [{ name: 'a.txt', data: 'a' }] });
  sim.rest.fail({ ...fault, method: 'PATCH', path: interaction.token });
  const edits = () => sim.rest.requests({ method: 'PATCH', path: interaction.token });
  await waitFor('a second edit', () => edits().length === 2);
  expect(interaction.messages()).toMatchObject([{ content: 'good', attachments: [{ filename: 'a.txt' }] }]);
});

test.concurrent.for(FAULTS)('a public follow-up is posted once after the fault %j', async (fault, { expect }) => {
  const channelId = sim.actions.createChannel(user.guildId).id;
  const interaction = user.with({ channelId }).command('follow-up', { json: '{"content":"same"}' });
  sim.rest.fail({ ...fault, method: 'POST', path: `/webhooks/${sim.applicationId}/${interaction.token}` });
  await waitFor('an outcome', () => texts(interaction).includes('end') || errorsOf(interaction)[0]);
  expect(texts(interaction)).toEqual(['same', 'same', 'end']);
});

test.concurrent('an ephemeral follow-up is repeated after a 503', async ({ expect }) => {
  const interaction = run('follow-up', { content: 'private', ephemeral: true });
  sim.rest.fail({ ...FAULTS[0], method: 'POST', path: `/webhooks/${sim.applicationId}/${interaction.token}` });
  await waitFor('an outcome', () => texts(interaction).includes('end') || errorsOf(interaction)[0]);
  expect(texts(interaction)).toEqual(['same', 'private', 'end']);
});

test.concurrent('a reply arrives even if "thinking" was deleted', async ({ expect }) => {
  const interaction = user.command('purged');
  await waitFor('an outcome', () => texts(interaction).includes('good') || errorsOf(interaction)[0]);
  expect(texts(interaction)).toEqual(['good']);
});

test.concurrent('a lost reply reaches onError even if nobody awaits it, unless another is sent', async ({ expect }) => {
  const [unawaited, fallback] = [user.command('unawaited'), user.command('fallback')];
  expect((await unawaited.reply()).content).toMatch(/went wrong/);
  expect(await firstErrorOf(unawaited)).toMatch(/2000 or fewer/);
  expect([(await fallback.reply()).content, errorsOf(fallback)]).toEqual(['shorter', []]);
});

test.concurrent('an answer that was queued before a reply failed does not hide the loss', async ({ expect }) => {
  const interaction = user.command('overtaken');
  expect(await firstErrorOf(interaction)).toMatch(/2000 or fewer/);
  expect(texts(interaction)).toEqual(['Sent.']);
});

test.concurrent('a file that fails to open behind another request fails only its reply', async ({ expect }) => {
  const interaction = user.command('missing-file');
  expect((await interaction.reply()).content).toMatch(/went wrong/);
  expect(await firstErrorOf(interaction)).toMatch(/ENOENT/);
});

test.concurrent('no notice replaces a reply that was sent through rest', async ({ expect }) => {
  const [edited, sent] = [user.command('rest-edit'), run('rest-first', {})];
  const isLookedUp = ({ token }) => sim.rest.requests({ method: 'GET', path: token }).length > 0;
  await waitFor('the handlers to end', () => isLookedUp(edited) && isLookedUp(sent));
  await run('follow-up', { content: 'later' }).reply();
  expect([texts(edited), texts(sent)]).toEqual([['result'], ['first']]);
});

test.concurrent('after a response through rest, a reply follows it and an edit changes it', async ({ expect }) => {
  const [replied, edited] = [run('rest-first', { content: 'result' }), run('rest-first', { content: 'edited' })];
  await waitFor('the answers', () => texts(replied).includes('result') && texts(edited).includes('edited'));
  expect([texts(replied), texts(edited)]).toEqual([['first', 'result'], ['edited']]);
});

test.concurrent.for([
  ['private-question', 'edit-after-update'],
  ['private-question', 'edit-after-defer'],
  ['private-wait', 'waited'],
])('the answer to a click on a %s stays private: %s', async ([name, customId], { expect }) => {
  const click = user.click(await user.command(name).reply(), customId);
  const answer = await waitFor('the answer', () => click.messages().find(({ content }) => content === 'secret'));
  expect(answer.flags).toBe(EPHEMERAL);
});

test.concurrent('update works after reply in a channel that the bot cannot see', async ({ expect }) => {
  const overwrite = { id: sim.applicationId, type: 1, allow: '0', deny: String(PermissionFlagsBits.ViewChannel) };
  const channelId = sim.actions.createChannel(user.guildId, { permission_overwrites: [overwrite] }).id;
  const panel = await user.with({ channelId }).command('panel').reply();
  const click = user.with({ channelId }).click(panel, 'both');
  const current = () => sim.world.messages.get(channelId, panel.id).content;
  await waitFor('an outcome', () => current() === 'updated' || errorsOf(click)[0]);
  expect([current(), errorsOf(click)]).toEqual(['updated', []]);
});

test.concurrent('a deferral is edited unless the reply needs a new message', async ({ expect }) => {
  const kindOf = async (message) => {
    const interaction = run('deferred', message);
    await interaction.reply();
    return changesOf(interaction).at(-1).type;
  };
  const allowed_mentions = { parse: ['roles'] };
  expect(await kindOf({ content: `<@${user.id}>`, allowed_mentions })).toBe('message-update');
  expect(await kindOf({ content: '<@&1>', allowed_mentions })).toBe('message-create');
  expect(await kindOf({ content: 'aloud', tts: true })).toBe('message-create');
});

test.concurrent.for(['panel', 'private-panel'])('update works after reply on a %s', async (name, { expect }) => {
  const panel = await user.command(name).reply();
  const click = user.click(panel, 'both');
  const current = () => sim.world.messages.get(panel.channel_id, panel.id).content;
  await waitFor('an outcome', () => current() === 'updated' || errorsOf(click)[0]);
  expect([current(), texts(click).includes('replied')]).toEqual(['updated', true]);
});

test.concurrent('a returned result of rest is not posted again', async ({ expect }) => {
  expect(await user.command('code').reply()).toMatchObject({ content: 'Done.', flags: EPHEMERAL });
  expect(sim.world.messages.list(user.with({ dm: true }).channelId)).toMatchObject([
    { content: 'Your code is 123456' },
  ]);
});

test.concurrent.for([
  ['return', { ephermal: true }, /no field "ephermal". Did you mean "ephemeral"/],
  ['defer-with', { ephermal: true }, /no field "ephermal"/],
  ['deferred', { private: true }, /no field "private"/],
  ['send', { flags: EPHEMERAL }, /Only the reply to an interaction can be ephemeral/],
  ['edit', { ephemeral: true }, /cannot become ephemeral/],
  ['return', { files: [{ name: 'a', attachment: './.env' }] }, /files\[0\].attachment is a string/],
  ['return', { files: [{ name: 'a', contents: 'a' }] }, /files\[0\] has no text/],
])('%s refuses a message with %j', async ([name, fields, problem], { expect }) => {
  const content = `secret ${name} ${JSON.stringify(fields)}`;
  const interaction = run(name, { content, ...fields });
  await waitFor('an outcome', () => publicTexts().includes(content) || errorsOf(interaction)[0]);
  expect(publicTexts()).not.toContain(content);
  expect(errorsOf(interaction)).toEqual([expect.stringMatching(problem)]);
});

test.concurrent('a private answer to a click on a public message stays private', async ({ expect }) => {
  const panel = await user.command('panel').reply();
  expect(await user.click(panel, 'secret-reply').reply()).toMatchObject({ content: 'secret', flags: EPHEMERAL });
  expect((await user.click(panel, 'secret-update').reply()).content).toMatch(/went wrong/);
});

test.concurrent("discord.js's spellings do what they mean", async ({ expect }) => {
  const interaction = run('return', {
    content: `<@${user.id}>`,
    allowedMentions: { parse: ['users'] },
    flags: ['Ephemeral', 'SuppressEmbeds'],
    files: [{ name: 'a.txt', attachment: Buffer.from('bytes') }],
  });
  const { flags } = await interaction.reply();
  const [{ pings, files }] = changesOf(interaction);
  expect([flags, pings.users, String(files[0].bytes)]).toEqual([EPHEMERAL | 4, [user.id], 'bytes']);
});

test.concurrent('the first sync leaves an existing command to user installs', async ({ expect }) => {
  const named = (name) => sim.commands.available().find((command) => command.name === name);
  expect(named('code')).toMatchObject({ description: 'For a test', integration_types: [0, 1], contexts: [0, 1, 2] });
  expect(named('panel')).toMatchObject({ integration_types: [0], contexts: [0, 1] });
});
