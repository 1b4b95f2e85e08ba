import { systemClock } from '@shardyard/async';
import { expect, test, vi } from 'vitest';
import { docker, showDocker, tryDocker } from '../src/compose/docker.ts';
import { upgrade } from '../src/compose/upgrade.ts';

vi.mock('../src/compose/docker.ts');

const SERVICES = ['rest', 'gateway', 'handler'];

/** Upgrades on a model of the engine, whose containers have ids such as `old-rest`. The `broken` ones exit with 78. */
async function attempt({ broken = [], gateway = {}, Mounts = [] }) {
  const isRunning = new Map(SERVICES.map((service) => [`old-${service}`, true]));
  const commands = [];
  const inspect = (Id) => ({
    Id,
    Name: Id,
    Image: Id,
    Mounts,
    State: { Running: isRunning.get(Id), Health: { Status: 'healthy' } },
    Config: { Image: Id.slice(4), Labels: { 'com.docker.compose.service': Id.slice(4) } },
  });
  const services = { rest: { build: '.' }, gateway: { build: '.', ...gateway }, handler: { build: '.' } };
  function run(verb, ...words) {
    commands.push([verb, ...words].join(' '));
    if (words[0] === 'config') return JSON.stringify({ name: 'bot', services });
    if (words[0] === 'inspect') return JSON.stringify(words.slice(1).map(inspect));
    if (words[0] === 'create') for (const service of SERVICES) isRunning.set(`new-${service}`, false);
    if (verb === 'start' || verb === 'stop') for (const id of words) isRunning.set(id, verb === 'start');
    if (verb === 'rm') for (const id of words) isRunning.delete(id);
    return verb === 'ps' ? [...isRunning.keys()].join('\n') : '';
  }
  vi.mocked(showDocker).mockResolvedValue(true);
  vi.mocked(docker).mockImplementation(async (...words) => run(...words));
  vi.mocked(tryDocker).mockImplementation(async (verb, id, ...words) => ({
    code: verb === 'exec' && (broken.includes(id) || !isRunning.get(id)) ? 78 : 0,
    stdout: run(verb, id, ...words),
    stderr: '',
  }));
  const said = [];
  const say = (text) => said.push(text);
  const { signal } = new AbortController();
  await upgrade({ clock: systemClock, timeoutMs: 1, skipChecks: true, say, signal }).catch(({ message }) =>
    say(message),
  );
  const running = [...isRunning.keys()].filter((id) => isRunning.get(id));
  return { output: said.join('\n'), running, commands };
}

test('an upgrade removes the old containers without their volumes', async () => {
  expect((await attempt({})).commands).toContain('rm old-rest old-gateway old-handler');
});

test('an anonymous volume is refused before any container starts, and a named one is not', async () => {
  const { output, commands } = await attempt({ Mounts: [{ Name: 'a'.repeat(64), Destination: '/db' }] });
  expect(output).toMatch(/rest has an anonymous volume at \/db.*named volume/);
  expect(commands.filter((command) => /^(start|stop)/.test(command))).toEqual([]);
  expect((await attempt({ Mounts: [{ Name: 'bot_db', Destination: '/db' }] })).output).toContain('is upgraded');
});

test.each([{}, { ports: [{ published: '7403' }] }])(
  'if the old gateway with %j does not come back, the new one stays and the others go back',
  async (gateway) => {
    const { output, running, commands } = await attempt({ broken: ['new-handler', 'old-gateway'], gateway });
    expect(running.filter((id) => id !== 'old-gateway')).toEqual(['old-rest', 'old-handler', 'new-gateway']);
    expect(commands.filter((line) => line.startsWith('tag'))).toEqual(['tag old-rest rest', 'tag old-handler handler']);
    expect(output).toContain('gateway did not go back, and 0 of 1 old and 1 of 1 new containers are ready');
  },
);

test('the report says when no container of a service is ready', async () => {
  expect((await attempt({ broken: ['new-gateway', 'old-gateway'] })).output).toContain('0 of 1 old and 0 of 1 new');
});
