import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Child, PROJECT_ROOT, waitFor } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';

const JITI = join(PROJECT_ROOT, 'node_modules/jiti/lib/jiti-cli.mjs');
const FIXTURES = fileURLToPath(new URL('./fixtures', import.meta.url));
const DRAIN_MESSAGES = ['The second drain step ran.', 'The first drain step ran.', 'Stopped.'];

/** Runs fixtures/failing-service.ts as a real process, in a folder that has no `.env`. */
function spawnService(scenario: string): Child {
  const service = new Child({
    command: process.execPath,
    args: [JITI, 'failing-service.ts', scenario],
    env: { PORT: '0', LOG_FORMAT: 'json' },
    cwd: FIXTURES,
  });
  onTestFinished(() => service.kill());
  return service.spawn();
}

/** The complete JSON lines that the service has printed. */
const logRecords = (service: Child) => (service.output.match(/^\{.*\}$/gm) ?? []).map((line) => JSON.parse(line));
const logMessages = (service: Child) => logRecords(service).map(({ msg }) => msg);

function expectErrorWithCause({ level, err }): void {
  expect(level).toBe('error');
  expect(err.message).toBe('The loop broke.: This is the cause.');
  expect(err.stack).toMatch(/^Error: The loop broke\.\n +at createErrorWithCause .*failing-service\.ts/);
  expect(err.stack).toMatch(/caused by: RangeError: This is the cause\.\n +at createCause .*failing-service\.ts/);
}

async function readinessStatus(service: Child): Promise<number> {
  const { url } = await waitFor('the service to listen', () => logRecords(service)[0]);
  return (await fetch(`${url}/readyz`)).status;
}

test('when a background loop throws, the service logs the error and its cause, drains and exits with 1', async () => {
  const service = spawnService('loop-throws');
  expect(await service.exited, service.output).toBe(1);
  expect(logMessages(service)).toEqual(['Listening.', 'The service failed.', ...DRAIN_MESSAGES]);
  expectErrorWithCause(logRecords(service)[1]);
});

test('when a background loop throws an OperatorError, the service logs the message, drains and exits with 78', async () => {
  const service = spawnService('loop-throws-operator-error');
  expect(await service.exited, service.output).toBe(78);
  expect(logMessages(service)).toEqual(['Listening.', 'Change the setting.', ...DRAIN_MESSAGES]);
  expect(logRecords(service)[1].level).toBe('error');
});

test('an unhandled rejection is logged, and the service stays ready', async () => {
  const service = spawnService('unhandled-rejection');
  const messages = ['Listening.', 'A promise failed and nothing handled it.'];
  await expect.poll(() => logMessages(service)).toEqual(messages);
  expectErrorWithCause(logRecords(service)[1]);
  expect(await readinessStatus(service)).toBe(200);
  expect(await service.stop(), service.output).toBe(0);
  expect(logMessages(service)).toEqual([...messages, ...DRAIN_MESSAGES]);
});

test('a background loop that the drain interrupts is not a failure', async () => {
  const service = spawnService('loop-ends-with-the-drain');
  expect(await readinessStatus(service)).toBe(200);
  expect(await service.stop(), service.output).toBe(0);
  expect(logMessages(service)).toEqual(['Listening.', ...DRAIN_MESSAGES]);
});
