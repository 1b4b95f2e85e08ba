import { once } from 'node:events';
import { request } from 'node:http';
import { expect, test, vi } from 'vitest';
import { NO_LIMITS, setUp } from './clients.ts';

async function start(options = {}) {
  const setup = await setUp(options);
  const guildId = setup.sim.world.guildIds[0];
  const messages = `/channels/${setup.sim.world.textChannelIds(guildId)[0]}/messages`;
  const interact = () => {
    const interaction = setup.sim.user.interact({ type: 2, data: { id: '1', name: 'a', type: 1 } });
    const { id, token, payload } = interaction;
    const webhook = `/webhooks/${payload.application_id}`;
    return { interaction, callback: `/interactions/${id}/${token}/callback`, webhook, followUp: `${webhook}/${token}` };
  };
  return { ...setup, guildId, messages, interact };
}

test('a bucket gets one request back in each interval', async () => {
  const { api, clock, messages } = await start();
  const post = () => api(`POST ${messages}`, { content: 'a' });
  for (const used of [1, 2, 3, 4, 5]) expect((await post()).headers['x-ratelimit-reset-after']).toBe(`${used}.000`);
  expect((await post()).body.retry_after).toBe(1);
  clock.advance(1000);
  expect([(await post()).status, (await post()).status]).toEqual([200, 429]);
});

test('Cloudflare blocks invites after 250 look-ups, or any one route, and the others work', async () => {
  const { api, clock, sim, messages } = await start(NO_LIMITS);
  for (let count = 0; count < 250; count++) expect((await api('GET /invites/a')).status).toBe(404);
  expect(await api('GET /invites/b')).toMatchObject({ status: 429, headers: { 'retry-after': '86400' } });
  sim.rest.blockRoute(/^GET .*\/messages/, 1000);
  expect([(await api(`GET ${messages}`)).status, (await api('GET /users/@me')).status]).toEqual([429, 200]);
  clock.advance(1000);
  expect((await api(`GET ${messages}`)).status).toBe(200);
});

test('edits of one published message have a shared limit', async () => {
  const { api, clock, sim, guildId } = await start(NO_LIMITS);
  const messages = `/channels/${sim.actions.createChannel(guildId, { type: 5 }).id}/messages`;
  const post = async () => (await api(`POST ${messages}`, { content: 'a' })).body.id;
  const edit = (id: string) => api(`PATCH ${messages}/${id}`, { content: 'b' });
  const [published, other] = [await post(), await post()];
  await api(`POST ${messages}/${published}/crosspost`);
  for (let count = 0; count < 3; count++) expect((await edit(published)).status).toBe(200);
  expect((await edit(published)).body).toMatchObject({ code: 20028, retry_after: 1140 });
  expect([(await edit(other)).status, sim.stats.invalidRequests]).toEqual([200, 0]);
  clock.advance(1_140_000);
  expect((await edit(published)).status).toBe(200);
});

test('a callback whose response was lost gives 40060, and follow-ups outlive a 10015', async () => {
  const { api, sim, interact } = await start();
  const { callback, webhook, followUp } = interact();
  const respond = () => api(`POST ${callback}`, { type: 4, data: { content: 'a' } });
  sim.rest.fail({ kind: 'error', afterHandling: true, times: 1 });
  expect([(await respond()).status, (await respond()).body.code]).toEqual([500, 40060]);
  expect(await api(`GET ${webhook}`)).toMatchObject({ status: 404, body: { code: 10015 } });
  expect((await api(`POST ${followUp}`, { content: 'b' })).status).toBe(200);
});

test('filling in a deferral notifies nobody, and the channel route cannot edit an ephemeral message', async () => {
  const { api, sim, interact, messages } = await start();
  const { callback, followUp, interaction } = interact();
  await api(`POST ${callback}`, { type: 5, data: { flags: 64 } });
  const { body } = await api(`POST ${followUp}`, { content: `<@${interaction.payload.member.user.id}>` });
  expect(body.mentions).toHaveLength(1);
  expect(sim.feed.list().at(-1).pings).toEqual({ everyone: false, users: [], roles: [] });
  expect((await api(`PATCH ${messages}/${body.id}`, { content: 'b' })).body.code).toBe(10008);
});

test('the time of an upload counts against the 3 s', async () => {
  const { sim, clock, interact } = await start();
  const headers = { 'user-agent': 'DiscordBot (a, 1)', 'content-type': 'application/json', expect: '100-continue' };
  const upload = request(`${sim.apiUrl}/v10${interact().callback}`, { method: 'POST', headers, agent: false });
  await once(upload, 'continue');
  clock.advance(3001);
  const [response] = await once(upload.end('{"type":5}'), 'response');
  expect(response.resume().statusCode).toBe(404);
  expect(sim.violations.counts()).toEqual({ 'interaction-late': 1 });
});

test('no interaction is sent over the gateway while an endpoint is set', async ({ onTestFinished }) => {
  const { api, sim, interact } = await start({ interactionsEndpointUrl: 'https://example.invalid' });
  const emitted = vi.spyOn(sim.world, 'emitEvent');
  onTestFinished(() => emitted.mockRestore());
  expect((await api('GET /applications/@me')).body.interactions_endpoint_url).toBe('https://example.invalid');
  interact();
  expect(emitted).not.toHaveBeenCalled();
  sim.settings.interactionsEndpointUrl = undefined;
  interact();
  expect(emitted).toHaveBeenCalledOnce();
});
