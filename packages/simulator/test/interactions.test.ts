import { expect, test } from 'vitest';
import { NO_LIMITS, setUp } from './clients.ts';

const hi = { content: 'hi' };

async function setUpInteraction() {
  const setup = await setUp(NO_LIMITS);
  const { sim, api } = setup;
  sim.commands.scope().upsert({ name: 'ping', description: 'Ping' });
  const interaction = sim.user.command('ping');
  const respond = (type: number, data?: object, { id, token } = interaction, query = '') =>
    api(`POST /interactions/${id}/${token}/callback${query}`, { type, data }, { authorization: undefined });
  return { ...setup, interaction, respond, hook: `/webhooks/${sim.applicationId}/${interaction.token}` };
}

test('a response is due within 3 s', async () => {
  const { sim, clock, interaction, respond } = await setUpInteraction();
  const late = sim.user.command('ping');
  clock.advance(3000);
  expect((await respond(4, hi)).status).toBe(204);
  expect(interaction.responseMs).toBe(3000);
  clock.advance(1);
  expect(await respond(4, hi, late)).toMatchObject({ status: 404, body: { code: 10062 } });
  await expect(late.reply()).rejects.toThrow('within 3000 ms');
  expect((await respond(4, hi)).body.code).toBe(40060);
  expect(sim.violations.counts()).toEqual({ 'interaction-late': 1, 'interaction-answered-twice': 1 });
});

test('a deferred reply keeps its visibility, and the token lasts 15 minutes', async () => {
  const { clock, api, interaction, respond, hook } = await setUpInteraction();
  expect((await api(`POST ${hook}`, hi)).body.code).toBe(10015);
  const reply = interaction.reply();
  const deferred = await respond(5, { flags: 64 }, interaction, '?with_response=true');
  expect(deferred.body.interaction).toMatchObject({ response_message_loading: true, response_message_ephemeral: true });
  await api(`PATCH ${hook}/messages/@original`, { content: 'done', flags: 0 });
  expect(await reply).toMatchObject({ content: 'done', flags: 64 });
  const extra = await api(`POST ${hook}`, { content: 'more' });
  expect(interaction.messages().map(({ content }) => content)).toEqual(['done', 'more']);
  await api(`DELETE ${hook}/messages/${extra.body.id}`);
  expect(interaction.messages()).toHaveLength(1);
  clock.advance(900_001);
  expect(await api(`POST ${hook}`, hi)).toMatchObject({ status: 401, body: { code: 50027 } });
});

test('the first follow-up after a deferral replaces the loading message', async () => {
  const { api, interaction, respond, hook } = await setUpInteraction();
  await respond(5);
  await api(`POST ${hook}`, { ...hi, flags: 64 });
  expect(interaction.messages()).toMatchObject([{ ...hi, flags: 0 }]);
});

test('the MESSAGE_CREATE for an ephemeral reply has no guild_id', async () => {
  const { shard, respond } = await setUpInteraction();
  const bot = await shard();
  await respond(4, { ...hi, flags: 64 });
  expect(await bot.next('MESSAGE_CREATE')).not.toHaveProperty('guild_id');
});

test('a response that is invalid for its interaction is refused, and the bot can respond again', async () => {
  const { sim, respond } = await setUpInteraction();
  const bareInput = { custom_id: 'a', title: 'A', components: [{ type: 4, custom_id: 'b', style: 1 }] };
  for (const [type, data] of [
    [7, hi],
    [8, { choices: [] }],
    [5, { flags: 4 }],
    [4, {}],
    [9, bareInput],
  ]) {
    expect((await respond(type, data)).status).toBe(400);
  }
  expect((await respond(4, hi)).status).toBe(204);
  const typing = sim.user.interact({ type: 4, data: {} });
  const choices = Array(26).fill({ name: 'a', value: 'a' });
  expect((await respond(5, undefined, typing)).status).toBe(400);
  expect((await respond(8, { choices }, typing)).status).toBe(400);
  await respond(8, { choices: choices.slice(1) }, typing);
  expect((await typing.response()).data.choices).toHaveLength(25);
});

test('responses to selects and modals can update the message that has the component', async () => {
  const { sim, api, interaction, respond } = await setUpInteraction();
  const inputs = [
    { type: 2, style: 1, label: 'Edit', custom_id: 'edit' },
    { type: 5, custom_id: 'who' },
  ];
  await respond(4, { components: inputs.map((input) => ({ type: 1, components: [input] })) });
  const message = await interaction.reply();
  expect(() => sim.user.click(message, 'other')).toThrow('no enabled button');

  const selection = sim.user.select(message, 'who', [sim.user.id]);
  expect(selection.payload.data.resolved.users).toHaveProperty(sim.user.id);
  await respond(6, undefined, selection);
  await api(`PATCH /webhooks/${sim.applicationId}/${selection.token}/messages/@original`, { content: 'chosen' });
  expect(await selection.reply()).toMatchObject({ id: message.id, content: 'chosen' });

  const click = sim.user.click(message, 'edit');
  const label = { type: 18, label: 'Name', component: { type: 4, style: 1, custom_id: 'name' } };
  await respond(9, { custom_id: 'form', title: 'Form', components: [label] }, click);
  await expect(sim.user.submitModal(click, {})).rejects.toThrow('"name" is required');
  const submit = await sim.user.submitModal(click, { name: 'Text' });
  expect(submit.payload.data.components).toMatchObject([{ type: 18, component: { custom_id: 'name', value: 'Text' } }]);
  await respond(7, { content: 'edited' }, submit);
  expect(await submit.reply()).toMatchObject({ id: message.id, content: 'edited' });
});
