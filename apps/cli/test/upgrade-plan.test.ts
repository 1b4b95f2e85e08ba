import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { checkDefinitions } from '../src/compose/checks.ts';
import { planUpgrade } from '../src/compose/plan.ts';

const running = (service, fields = {}) => ({ service, isRunning: true, environment: [], ...fields });
const projectOf = (services) => ({ name: 'bot', services });

test.each([
  ['keeps what --scale added', { deploy: { replicas: 1 } }, 3, 3],
  ['adds what the file asks for', { deploy: { replicas: 3 } }, 1, 3],
  ['starts a service that does not run', {}, 0, 1],
  ['stops a service that is switched off', { deploy: { replicas: 0 } }, 2, 0],
  ['leaves out a service that is off and does not run', { deploy: { replicas: 0 } }, 0, undefined],
])('an upgrade %s', (_what, handler, runningCount, count) => {
  const containers = [...Array(runningCount).fill(running('handler')), running('handler', { isRunning: false })];
  expect(planUpgrade(projectOf({ handler, 'my-bot': {} }), containers).map((step) => step.count)).toEqual(
    count === undefined ? [] : [count],
  );
});

test.each([
  ['7401', true],
  ['7401-7410', false],
  [undefined, false],
])('the published port %s makes the old container stop first: %s', (published, hasFixedPort) => {
  expect(planUpgrade(projectOf({ rest: { ports: [{ published }] } }), [])).toMatchObject([{ hasFixedPort }]);
});

function check(rest, environment) {
  const project = projectOf({ rest });
  return () => checkDefinitions(project, planUpgrade(project, [running('rest', { environment })]));
}

test.each([
  [{}, true],
  [{ HANDLERS: '# later' }, true],
  [{ HANDLERS: 'off' }, false],
  [{ GATEWAY_PROXY_URL: 'ws://gateway-proxy:7406' }, false],
])('with %j, an empty BOT_DIR is refused: %s', (environment, isRefused) => {
  const source = mkdtempSync(join(tmpdir(), 'shardyard-empty-'));
  onTestFinished(() => rmSync(source, { recursive: true }));
  const project = projectOf({ handler: { environment, volumes: [{ type: 'bind', source, target: '/app/bot' }] } });
  const attempt = () => checkDefinitions(project, planUpgrade(project, []));
  if (isRefused) expect(attempt).toThrow('is empty');
  else expect(attempt).not.toThrow();
});

test('a changed PROXY_SECRET and a missing folder are refused', () => {
  expect(check({ environment: { PROXY_SECRET: 'a$$b' } }, ['PROXY_SECRET=a$b'])).not.toThrow();
  expect(check({}, ['PROXY_SECRET=old'])).toThrow('PROXY_SECRET has changed');
  expect(check({ volumes: [{ type: 'bind', source: '/no/such/folder' }] }, [])).toThrow('does not exist');
});
