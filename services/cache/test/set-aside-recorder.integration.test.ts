import { connectBroker, startRedis } from '@shardyard/harness';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SetAsideRecorder } from '../src/set-aside-recorder.ts';

test("an error's message is redacted and cut before it is stored, and is logged once for a batch", async () => {
  const server = await startRedis();
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const broker = connectBroker(server.url, { log });
  onTestFinished(() => broker.close().then(() => server.close()));
  const error = new Error(`hunter2 ${'x'.repeat(10_000)}`);
  const setAside = ['1-0', '2-0'].map((id) => ({ entry: { id, t: 'CHANNEL_CREATE', d: '{}' }, error }));

  new SetAsideRecorder(broker, (text) => text.replaceAll('hunter2', '[redacted]')).record(0, setAside);

  const copies = () => server.client.xrange(broker.keys.named('cache-set-aside'), '-', '+');
  await expect.poll(copies).toHaveLength(2);
  const [[, fields]] = await copies();
  const reason = fields[fields.indexOf('why') + 1];
  expect(reason).toMatch(/^applying it threw Error: \[redacted\] x+$/);
  expect(reason).toHaveLength(300);
  await expect
    .poll(() => broker.losses.read())
    .toMatchObject([{ count: 2, lastReason: expect.stringMatching(/\[redacted\] x+\. XRANGE .* shows it\.$/) }]);
  expect(log.error.mock.calls.filter(([details]) => details.err === error)).toHaveLength(1);
});
