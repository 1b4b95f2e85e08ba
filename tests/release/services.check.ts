import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type InfluxSink, startInfluxSink, waitFor } from '@shardyard/harness';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { OWN_DESCRIPTION } from './bot/_description.mjs';
import { type Build, releases, workingTree } from './builds.ts';
import { type Deployment, SERVICES, type Service, startDeployment } from './deployment.ts';
import { documentedMetrics, influxMetrics, prometheusMetrics } from './metrics.ts';
import { evaluate, listDeadLetters, readStatus, startAll } from './operator.ts';

interface Running {
  readonly build: Build;
  readonly deployment: Deployment;
  readonly influx: InfluxSink;
}

const STRING_OPTION = 3;

const absentFrom = (now: readonly string[], before: readonly string[]) => before.filter((one) => !now.includes(one));

/** Each field with its JSON type. The items of a list count as one, but for those of different services. */
function fieldsOf(value: unknown, path = ''): string[] {
  if (value === null) return [path];
  if (Array.isArray(value))
    return [path, ...value.flatMap((item) => fieldsOf(item, `${path}[${item?.service ?? ''}]`))];
  if (typeof value !== 'object') return [path, `${path}: ${typeof value}`];
  return [path, ...Object.entries(value).flatMap(([name, field]) => fieldsOf(field, `${path}.${name}`))];
}

/** The names that the table of docs/eval.md offers in a service, and the members that its examples use. */
function evalNames({ root }: Build, service: Service): { own: string[]; all: string[] } {
  const page = readFileSync(join(root, 'docs', 'eval.md'), 'utf8');
  const row = (first: string) =>
    new RegExp(`^\\| ${first} \\|(.*)`, 'm').exec(page)?.[1]?.match(/(?<=`)\w+(?=`)/g) ?? [];
  const own = row(`\`${service}\``);
  const examples = [...page.matchAll(new RegExp(`^/eval target:${service} code:(.*)`, 'gm'))];
  const chains = examples.flatMap(([, code]) => code?.match(/\w+(\.\w+)+/g) ?? []);
  return { own, all: [...row('every'), ...own, ...chains] };
}

/** A label shows only on a sample, so this causes each rare thing that has a metric. */
async function causeRareEvents({ simulator, running, env }: Deployment): Promise<void> {
  const { user, rest, gateway } = simulator;
  user.say('fail now');
  await Promise.all([user.command('limited').reply(), user.command('limited').reply()]);
  await user.command('cached', { channel: user.channelId }).reply();
  const path = `/channels/${user.channelId}`;
  rest.fail({ kind: 'rate-limit', scope: 'shared', retryAfterMs: 50, method: 'GET', path });
  await (
    await fetch(`${running('rest')[0].url}/api/v10${path}`, { headers: { authorization: env.PROXY_SECRET } })
  ).text();
  // The queue refuses a caller without the secret by closing the connection.
  await expect(fetch(`${running('identify-queue')[0].url}/?shard=0`)).rejects.toThrow();
  gateway.requestHeartbeat();
}

/** What the example bot answers to each of its commands, to its buttons, to a ping and to a new role. */
async function useExampleBot({ simulator }: Deployment): Promise<Record<string, string>> {
  const { user, actions, feed } = simulator;
  // Ids, times and dice differ between runs.
  const shown = ({ content, embeds, components }) =>
    JSON.stringify({ content, embeds, components }).replace(/\d+/g, '0');
  const answers: Record<string, string> = { ping: shown(await user.ask('ping')) };
  for (const { name, description, options = [] } of simulator.commands.available(user.guildId)) {
    if (name === 'eval' || description === OWN_DESCRIPTION) continue;
    const texts = options.filter(({ required, type }) => required && type === STRING_OPTION);
    const reply = await user.command(name, Object.fromEntries(texts.map((option) => [option.name, 'text']))).reply();
    answers[`/${name}`] = shown(reply);
    const button = reply.components?.[0]?.components[0]?.custom_id;
    if (button) answers[`/${name} button`] = shown(await user.click(reply, button).reply());
  }
  const role = actions.createRole(user.guildId);
  const logged = feed.waitFor(
    (change) => change.fromBot && change.message?.content.includes(role.id) && change.message,
  );
  actions.setRole(user.guildId, user.id, role.id);
  return { ...answers, role: shown(await logged) };
}

describe.each(releases)('the running services of $name', (release) => {
  const pair: Running[] = [];
  /** Does the same to both builds. The release's result is first. */
  const onBoth = <T>(read: (running: Running) => T) => Promise.all(pair.map(read));

  // Both builds run the release's example bot, beside the modules of this check.
  beforeAll(async () => {
    for (const build of [release, workingTree]) {
      const influx = await startInfluxSink();
      const deployment = await startDeployment(influx.env);
      cpSync(join(release.root, 'bot'), join(deployment.env.BOT_DIR, 'example'), { recursive: true });
      pair.push({ build, deployment, influx });
    }
    await onBoth(async ({ build, deployment }) => {
      await startAll(deployment, build);
      await causeRareEvents(deployment);
    });
  });

  afterAll(() => onBoth(({ deployment, influx }) => Promise.all([deployment.close(), influx.close()])));

  test('its example bot loads and answers as it did', async () => {
    const [before, now] = await onBoth(async ({ build, deployment }) => {
      const { instances } = await readStatus(deployment, build);
      const { modules } = instances.find(({ service }) => service === 'handler').reports.handler;
      const answers = await useExampleBot(deployment);
      const failed = (await listDeadLetters(deployment, build)).flatMap((letter) => letter.modules);
      return { modules, answers, failed };
    });
    expect(before).toMatchObject({ answers: { '/ping': expect.any(String) }, failed: ['events'] });
    expect(now).toEqual(before);
  });

  test.each(SERVICES)('eval in %s has every name that the docs offer', async (service) => {
    const { own, all } = evalNames(release, service);
    expect(own).not.toEqual([]);
    // A setting may be there and still be undefined.
    const probes = all.map((name) => {
      const [, parent, member] = /^(.*)\.(\w+)$/.exec(name) ?? [];
      return `(${parent ? `'${member}' in ${parent}` : `typeof ${name} !== 'undefined'`}) && 'has ${name};'`;
    });
    const results = await onBoth(({ deployment }) => evaluate(deployment, service, `[${probes}].join(' ')`));
    const [before, now] = results.map((result) => all.filter((name) => !result.includes(`has ${name};`)));
    expect({ before, now }, results.join('\n')).toEqual({ before: [], now: [] });
  });

  test('InfluxDB gets every metric, with its tags and fields', async () => {
    const [before, now] = pair.map(
      ({ influx }) =>
        () =>
          influxMetrics(influx.received),
    );
    const documented = documentedMetrics(release);
    expect(documented).toContain('restEvents tag route');
    // The release must give all that it documents. Otherwise the comparison would leave something out.
    await expect.poll(() => absentFrom(before(), documented)).toEqual([]);
    const expected = before();
    await expect.poll(() => absentFrom(now(), expected)).toEqual([]);
  });

  test('/metrics has every metric, with its type and labels', async () => {
    const before = await prometheusMetrics(pair[0].deployment);
    expect(before).toContain('shardyard_rest_rate_limits_total label scope');
    await expect.poll(async () => absentFrom(await prometheusMetrics(pair[1].deployment), before)).toEqual([]);
  });

  test('status --json has every field, with its type', async () => {
    // An instance that answers late has a field that a healthy one lacks.
    const status = await waitFor('every instance to answer', async () => {
      const read = await readStatus(pair[0].deployment, release);
      return read.instances.every(({ error }) => !error) && read;
    });
    const before = [...new Set(fieldsOf(status))];
    expect(before).toContain('.shards[].stage: string');
    const now = async () => fieldsOf(await readStatus(pair[1].deployment, workingTree));
    // The release counts its dead letter as a problem. The working tree needs a real one, which hides other fields.
    const ofProblems = before.filter((field) => field.startsWith('.problems['));
    await expect.poll(async () => absentFrom(await now(), absentFrom(ofProblems, before))).toEqual([]);
    await Promise.all(pair[1].deployment.running('cache').map(({ child }) => child.kill()));
    await expect.poll(async () => absentFrom(await now(), ofProblems)).toEqual([]);
  });
});
