import { freePort, type Stack, startStack } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import type { Person, Simulator } from '@shardyard/simulator';
import { afterAll, beforeAll, expect, test } from 'vitest';

const EPHEMERAL_FLAG = 64;

let stack: Stack;
let simulator: Simulator;
let owner: Person;
let stranger: Person;

beforeAll(async () => {
  const env = { GATEWAY_PROXY_URL: `ws://127.0.0.1:${await freePort()}`, HANDLERS: 'on' };
  stack = await startStack({ services: [], env });
  ({ simulator } = stack);
  owner = simulator.user;
  const members = [...simulator.world.guild(0).members.keys()];
  stranger = owner.with({ userId: members.find((id) => id !== owner.id && id !== simulator.applicationId) });
  const services = [];
  for (const name of SERVICE_NAMES)
    services.push(await stack.create(name, { DEV_GUILD_ID: owner.guildId, OWNER_IDS: owner.id }));
  await Promise.all(services.map((service) => service.start()));
  await simulator.gateway.ready();
});
afterAll(() => stack.close());

/** Returns the text of the reply, or `file <content>` if the result came as a file. */
async function resultOf(interaction) {
  const message = await interaction.reply();
  expect(message.flags & EPHEMERAL_FLAG, 'ephemeral').toBe(EPHEMERAL_FLAG);
  const [file] = simulator.feed.list().findLast((change) => change.message?.id === message.id).files ?? [];
  return file ? `file ${file.bytes}` : message.content;
}

const run = (target, code, person = owner) => resultOf(person.command('eval', { target, code }));
const readRunCount = () => run('cache', 'globalThis.runs ?? 0');
const COUNT_A_RUN = 'globalThis.runs = (globalThis.runs ?? 0) + 1';

test('/eval is registered in the dev guild only', () => {
  const names = (guildId) => simulator.commands.available(guildId).map(({ name }) => name);
  expect(names(owner.guildId)).toContain('eval');
  expect(names(simulator.world.guildIds[1])).not.toContain('eval');
});

test.each(SERVICE_NAMES)('/eval runs inside %s, supports await, and is logged there', async (name) => {
  const service = stack.service(name);
  expect(await run(name, 'await broker.redis.ping() + process.pid')).toContain(`PONG${service.pid}\n`);
  await expect.poll(() => service.output).toMatch(/"code":"await broker.*Eval runs here/);
});

test('/eval in the gateway proxy has the names that the docs list', async () => {
  const code = '[server.sessions, await progressStore.readAll(), (await guildReader.botUser()).id].join("/")';
  expect(await run('gateway-proxy', code)).toContain(`//${simulator.applicationId}`);
});

test('/eval targets one instance or all, and lists the choices when the target is unknown', async () => {
  const instances = await stack.broker.instances();
  expect((await run('all', 'instance.service')).match(/```js/g)).toHaveLength(6);
  expect(await run(instances[0].id, '1')).toBe(`**${instances[0].id}**\n\`\`\`js\n1\n\`\`\``);
  expect(await run('@everyone', '1')).toMatch(/^No such target runs.*identify-queue/);
});

test("an owner switches the proxy's API version without a restart", async () => {
  await run('rest', 'settings.forcedApiVersion = 9');
  await run('rest', 'settings.forcedApiVersion = undefined');
  await run('rest', '0');
  const versions = simulator.rest.requests({ method: 'POST' }).map(({ url }) => /\/v(\d+)\//.exec(url)[1]);
  expect(versions).toContain('9');
  expect(versions.at(-1)).toBe('10');
});

test('a stranger, and an owner in another guild, are refused and logged', async () => {
  expect(await run('cache', COUNT_A_RUN, stranger)).toBe("Only the bot's owners may use eval.");
  const { data } = owner.command('eval', { target: 'nowhere', code: COUNT_A_RUN }).payload;
  const options = [{ ...data.options[0], value: 'cache' }, data.options[1]];
  const inOtherGuild = owner.interact({ type: 2, data: { ...data, options }, guild_id: simulator.world.guildIds[1] });
  expect(await resultOf(inOtherGuild)).toBe('Eval works only in the dev guild.');
  expect(await readRunCount()).toContain('\n0\n');
  expect(stack.service('handler').output.match(/Eval was refused/g)).toHaveLength(2);
});

test('an instance without eval settings of its own refuses', async () => {
  const service = await stack.add('identify-queue');
  await expect.poll(() => run('identify-queue', '1')).toContain('Eval is off');
  await service.stop();
});

test('a thrown error is shown in the reply', async () => {
  expect(await run('gateway', 'null.x')).toMatch(/failed\*\*.*TypeError/s);
});

test.each(['while (true);', 'await 0; while (true);'])('%s is stopped and the service keeps running', async (code) => {
  expect(await run('gateway', code)).toContain('kept the process busy');
  expect(stack.service('gateway').isRunning).toBe(true);
});

test('a long result, or one that would end its Markdown code block, comes as a file', async () => {
  expect(await run('cache', '"x".repeat(3000)')).toMatch(/^file .*\nx{3000}\n$/);
  expect(await run('cache', '"`".repeat(3) + " @everyone"')).toMatch(/^file .*\n``` @everyone/);
});

test('secrets are redacted before the result leaves the process', async ({ onTestFinished }) => {
  const monitor = await stack.redis.client.monitor();
  onTestFinished(() => monitor.disconnect());
  const published = [];
  monitor.on('monitor', (_time, args) => args[0] === 'publish' && published.push(args[2]));
  const result = await run('all', '[config, process.env, JSON.stringify(config)]');
  await expect.poll(() => published.filter((text) => text.includes('DISCORD_API_URL'))).toHaveLength(6);
  expect(result).toContain("DISCORD_TOKEN: '[redacted]'");
  for (const secret of [simulator.token, stack.env.PROXY_SECRET, stack.redis.password]) {
    expect(`${result}${published}`).not.toContain(secret);
  }
});

test('an eval that Discord sends twice runs once', async () => {
  const interaction = owner.command('eval', { target: 'cache', code: COUNT_A_RUN });
  await interaction.reply();
  simulator.gateway.dispatch('INTERACTION_CREATE', interaction.payload);
  await expect.poll(() => stack.service('handler').output).toContain('delivered a second time');
  expect(await readRunCount()).toContain('\n1\n');
});

test('an eval whose handler died does not run again', async () => {
  const interaction = owner.command('eval', { target: 'cache', code: `${COUNT_A_RUN}; await new Promise(() => {})` });
  await interaction.response();
  await stack.service('handler').kill();
  // Delete the key which records that this eval ran, so that only the check for a redelivery can stop it.
  await stack.redis.client.del(stack.broker.keys.named(`evals:${interaction.payload.id}`));
  await stack.service('handler').start();
  expect(await resultOf(interaction)).toContain('not run again');
  expect(await readRunCount()).toContain('\n2\n');
});
