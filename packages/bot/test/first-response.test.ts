import { systemClock } from '@shardyard/async';
import { RestConnectionError } from '@shardyard/clients/rest';
import { MessageFlags } from 'discord-api-types/v10';
import { expect, test } from 'vitest';
import { createRestError } from '../../clients/src/rest/errors.ts';
import { Responder } from '../src/interactions/responder.ts';

const lost = new RestConnectionError('The connection was lost.', true);
const acknowledged = createRestError({ call: 'POST', status: 400, body: { code: 40060 } });
const refused = createRestError({ call: 'POST', status: 429, body: {} });

/** Discord shows "thinking", and the callbacks end as listed. `rest` returns undefined for a 40060 on its own retry. */
function createResponder(redelivered, outcomes) {
  const original = { id: '2', content: '', flags: MessageFlags.Loading };
  async function makeRequest(method, _path, { body }) {
    if (method === 'PATCH') Object.assign(original, { content: body.content, flags: 0 });
    if (method !== 'POST') return { ...original };
    const outcome = outcomes.shift();
    if (outcome) throw outcome;
  }
  const host = { clock: systemClock, tools: { rest: { makeRequest } } };
  return new Responder(host, { redelivered, data: { id: '1', token: 't', application_id: '5' } });
}

test("a reply replaces an earlier delivery's deferral after a retry in the REST client", async () => {
  expect((await createResponder(true, [undefined]).reply('result')).content).toBe('result');
});

test('a retried reply replaces a deferral that took effect although it failed', async () => {
  const responder = createResponder(false, [lost, refused, lost, acknowledged]);
  await expect(responder.defer()).rejects.toBe(refused);
  expect((await responder.reply('result')).content).toBe('result');
});
