import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { parseConfig, readEnvFile, STARTER_INTENTS } from '@shardyard/config';
import { Child, PROJECT_ROOT, shardyard } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import { readComposeFile } from './compose/compose-file.ts';

function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'shardyard init '));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

async function runToExit(child: Child) {
  const code = await child.spawn().exited;
  return { code, output: child.output };
}

const init = (cwd, ...args) => runToExit(shardyard(['init', ...args], {}, cwd));
const run = (cwd, command, ...args) => runToExit(new Child({ command, args, cwd, env: { ...process.env } }));
const read = (...path) => readFileSync(join(...path), 'utf8');

test('the project passes its own test and the type checker', async () => {
  const parent = folderWith();
  expect(await init(parent, 'my bot')).toMatchObject({ code: 0, output: expect.stringContaining('npm pack') });
  const project = join(parent, 'my bot');
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(PROJECT_ROOT, join(project, 'node_modules/shardyard'));
  symlinkSync(join(PROJECT_ROOT, 'node_modules/@types'), join(project, 'node_modules/@types'));
  expect(await run(project, 'npm', 'test')).toMatchObject({ code: 0, output: expect.stringMatching(/pass 2/) });
  expect(await run(project, join(PROJECT_ROOT, 'node_modules/.bin/tsc'))).toEqual({ code: 0, output: '' });
});

test('each project gets secrets of its own, which only their owner can read', async () => {
  const secrets = [];
  for (const folder of [folderWith(), folderWith()]) {
    const { output } = await init(folder);
    const { values, problems, warnings } = readEnvFile(join(folder, '.env'));
    expect([...problems, ...warnings]).toEqual([]);
    expect(statSync(join(folder, '.env')).mode & 0o777).toBe(0o600);
    secrets.push(...parseConfig(values).secrets);
    for (const secret of secrets) expect(output + read(folder, '.env.example')).not.toContain(secret);
  }
  expect(new Set(secrets).size).toBe(4);
});

test('under umask 077, the container can still read the modules', async () => {
  const folder = folderWith();
  await run(
    folder,
    'sh',
    '-c',
    'umask 077; exec "$@"',
    '-',
    process.execPath,
    join(PROJECT_ROOT, 'dist/cli.js'),
    'init',
  );
  const modes = ['bot', 'bot/hello.ts', '.env'].map((path) => statSync(join(folder, path)).mode & 0o777);
  expect(modes).toEqual([0o755, 0o644, 0o600]);
});

test('the project asks for the intents of the demo and the test kit', async () => {
  const folder = folderWith();
  await init(folder);
  const intentsOf = (values) => parseConfig(values).config.DISCORD_INTENTS;
  expect(intentsOf(readEnvFile(join(folder, '.env')).values)).toBe(
    intentsOf({ DISCORD_INTENTS: String(STARTER_INTENTS) }),
  );
});

test('the project has everything that its compose file mounts', async () => {
  const folder = folderWith();
  await init(folder);
  const { services } = readComposeFile(folder, `${read(folder, '.env')}DISCORD_TOKEN=a`);
  const sources = Object.values(services).flatMap(({ mounts }) => mounts.filter(({ isBind }) => isBind));
  expect(sources.map(({ source }) => existsSync(join(folder, source)))).toEqual([true, true, true]);
});

test('init keeps existing files, and a second run changes nothing', async () => {
  const own = { '.env': 'DISCORD_TOKEN=mine', Dockerfile: 'FROM mine', 'bot/mine.ts': '' };
  const scripts = { start: 'mine', test: 'echo "Error: no test specified" && exit 1' };
  const manifest = { name: 'mine', type: 'commonjs', scripts, devDependencies: { shardyard: '0.1.0' } };
  const folder = folderWith({ ...own, '.gitignore': 'logs', 'package.json': `\ufeff${JSON.stringify(manifest)}` });
  expect((await init(folder)).output).toContain('Left as they were:\n  .env\n  Dockerfile\n');
  for (const [path, text] of Object.entries(own)) expect(read(folder, path)).toBe(text);
  expect(existsSync(join(folder, 'bot/hello.ts'))).toBe(false);
  expect(read(folder, '.gitignore')).toBe('logs\nnode_modules/\n.env\n.shardyard/\n/data/\n');
  expect(JSON.parse(read(folder, 'package.json'))).toEqual({
    ...manifest,
    scripts: { start: 'mine', test: 'node --test' },
    dependencies: { shardyard: '0.1.0' },
    devDependencies: { '@types/node': expect.any(String) },
  });
  expect((await init(folder)).output).toContain('Nothing is missing');
});

test.each([
  ['file:downloads/shardyard.tgz', 'file:shardyard.tgz', true],
  ['git+file:///srv/shardyard.git', 'git+file:///srv/shardyard.git', false],
  [undefined, expect.stringMatching(/^file:.*node_modules.shardyard$/), false],
])('a copy installed from %s writes a project that depends on %s', async (source, specifier, isCopied) => {
  const manifest = JSON.stringify({ dependencies: { shardyard: source } });
  const host = folderWith({ 'package.json': manifest, 'downloads/shardyard.tgz': 'packed' });
  const installed = join(host, 'node_modules/shardyard');
  for (const path of ['package.json', ...JSON.parse(read(PROJECT_ROOT, 'package.json')).files]) {
    cpSync(join(PROJECT_ROOT, path), join(installed, path), { recursive: true });
  }
  symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(installed, 'node_modules'));
  expect(await run(host, process.execPath, join(installed, 'dist/cli.js'), 'init', 'new')).toMatchObject({ code: 0 });
  expect(JSON.parse(read(host, 'new/package.json')).dependencies).toEqual({ shardyard: specifier });
  expect(existsSync(join(host, 'new/shardyard.tgz'))).toBe(isCopied);
});

test.each([
  [{ 'package.json': '{ "name": ' }, [], 'package.json is not a JSON object. Repair or remove it'],
  [{ 'package.json': '[]' }, [], 'package.json is not a JSON object'],
  [{ 'package.json': '{ "name": "shardyard" }' }, [], 'Name a folder for the bot'],
  [{ taken: '' }, ['taken'], 'Name a folder that you may write to.'],
])('init refuses %j and writes nothing', async (files, args, message) => {
  const folder = folderWith(files);
  expect(await init(folder, ...args)).toEqual({ code: 78, output: expect.stringContaining(message) });
  expect(existsSync(join(folder, '.env'))).toBe(false);
});
