import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT, type Stack, startStack, waitFor } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import type { Client } from 'discord.js';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { DASHBOARDS, evaluateRule, expandMacros, RULES, type TimeRange } from './grafana.ts';
import { hasInfluxd, startInfluxd } from './influxd.ts';
import { connectOwnBot } from './own-bot.ts';

const MODULE = `export default (bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, reply, cache, rest }) => {
    if (data.content === 'throw') throw new Error('On purpose.');
    if (data.content !== 'ping') return;
    await Promise.all([cache.channels.get(data.channel_id), cache.channels.get('1')]);
    await rest.getChannel('1').catch(() => {});
    await reply('pong');
  });
  bot.command({ name: 'ping', description: 'Answers' }, () => 'pong');
  bot.command({ name: 'throw', description: 'Fails' }, () => { throw new Error('On purpose.'); });
  bot.task({ name: 'fail', everyMs: 1000 }, () => { throw new Error('On purpose.'); });
};`;

const QUERIES = [
  ...DASHBOARDS.flatMap(({ title, panels }) =>
    panels.flatMap((panel) =>
      (panel.targets ?? []).map((target) => [`${title}: ${panel.title}`, target.refId, target]),
    ),
  ),
  ...RULES.flatMap(({ title, data }) =>
    data.filter(({ model }) => model.rawQuery).map(({ refId, model }) => [`Alert: ${title}`, refId, model]),
  ),
];

describe.skipIf(!hasInfluxd && !process.env.CI)('real traffic in a real InfluxDB (needs influxd)', () => {
  let influx: Awaited<ReturnType<typeof startInfluxd>>;
  let stack: Stack;
  let ownBot: Client;
  let range: TimeRange;

  const scrapeAll = async () =>
    (await Promise.all(stack.services.map(async ({ url }) => (await fetch(`${url}/metrics`)).text()))).join('');

  /** Causes every kind of success and failure that a panel shows, so that every query has data. */
  async function makeTraffic({ simulator, broker, env }: Stack) {
    await simulator.commands.waitFor('throw');
    await once(new WebSocket(`${env.GATEWAY_PROXY_URL}?encoding=etf`), 'close');
    ownBot = await connectOwnBot(`${env.REST_URL}/api`, simulator.token);
    simulator.rest.fail({ kind: 'rate-limit', scope: 'shared', retryAfterMs: 50, method: 'POST', path: '/messages' });
    await simulator.user.ask('ping');
    await simulator.user.command('ping').reply();
    await simulator.user.command('throw').reply();
    simulator.user.say('throw');
    simulator.rest.fail({ kind: 'reset', method: 'POST', path: '/typing' });
    const typing = `${env.REST_URL}/v10/channels/${simulator.user.channelId}/typing`;
    await fetch(typing, { method: 'POST', headers: { authorization: env.PROXY_SECRET } });
    // The cache and the gateway proxy cannot parse this entry, which each counts as a loss.
    await stack.redis.client.xadd(
      broker.keys.stream('events', 0),
      '*',
      't',
      'GUILD_DELETE',
      'd',
      '{',
      'shard',
      0,
      's',
      1,
    );
    const expectedLines = [
      /^shardyard_handler_errors/m,
      /^shardyard_task_errors/m,
      /cache-set-aside/,
      /gateway-proxy-unreadable-event/,
      /^shardyard_gateway_proxy_events_total [1-9]/m,
      /latency_ms{shard="0"/,
    ];
    await waitFor('the traffic to be counted', () =>
      scrapeAll().then((text) => expectedLines.every((line) => line.test(text))),
    );
    simulator.gateway.breakHandshakes({ refuse: true });
    simulator.gateway.cut(1);
    await waitFor('a shard to be down', async () => /^shardyard_shard_up{shard="1"} 0/m.test(await scrapeAll()));
  }

  beforeAll(async () => {
    influx = await startInfluxd();
    const from = Date.now() - 10_000;
    stack = await startStack({
      services: SERVICE_NAMES,
      simulator: { guilds: 8, shards: 2, maxConcurrency: 2, heartbeatIntervalMs: 1_000, heartbeatGrace: 60 },
      redis: { args: ['--maxmemory', '1gb'] },
      env: { INFLUX_URL: influx.url, INFLUX_ORG: 'shardyard', HANDLERS: 'on' },
      modules: { 'traffic.mjs': MODULE },
    });
    await makeTraffic(stack);
    const since = `time > ${Date.now()}ms`;
    await waitFor('an export from every service', async () => {
      const reporters = await influx.query(
        `SELECT * FROM processMemoryBytes, brokerStored WHERE ${since} GROUP BY instance`,
      );
      return reporters.length >= stack.services.length + 1;
    });
    // A write to InfluxDB is not atomic, so a query can see its first points before the last ones are stored.
    await waitFor('the writes to end', async () => {
      const statuses = await stack.broker.calls.callEach(await stack.broker.instances(), 'status');
      return statuses.every(({ value }) => value.reports.influx.waitingPoints === 0);
    });
    range = { from, to: Date.now() };
  });
  afterAll(async () => {
    await ownBot?.destroy();
    await Promise.all([stack?.close(), influx?.close()]);
  });

  test.each(QUERIES)('%s (%s) has data', async (_title, _refId, { query, alias = '' }) => {
    const series = await influx.query(expandMacros(query, range));
    expect(series).not.toEqual([]);
    for (const { columns, values, tags = {} } of series) {
      // InfluxDB answers a misspelt field with nulls, and a misspelt tag with an empty value.
      const isFilled = (column) => column === 0 || values.some((row) => typeof row[column] === 'number');
      expect(columns.filter((_name, column) => !isFilled(column))).toEqual([]);
      expect(Object.values(tags)).not.toContain('');
      expect(Object.keys(tags)).toEqual(expect.arrayContaining(alias.match(/(?<=\$tag_)\w+/g) ?? []));
    }
  });

  test('the alerts name what is wrong, and nothing else', async () => {
    const lastExport = Math.floor(range.to / 10_000) * 10_000;
    const states = {};
    for (const rule of RULES) {
      const sinceDisconnect = rule.data.map((step) => ({ ...step, relativeTimeRange: { from: 5 } }));
      states[rule.uid] = await evaluateRule(
        rule.uid.endsWith('shard-down') ? { ...rule, data: sinceDisconnect } : rule,
        influx,
        lastExport,
      );
    }
    expect(Object.entries(states).filter(([, firing]) => firing.length > 0)).toEqual([
      ['shardyard-shard-down', ['']],
      ['shardyard-losses', ['cache-set-aside', 'gateway-proxy-unreadable-event']],
    ]);
  });

  test('InfluxDB and /metrics give the same count', async () => {
    const [{ values }] = await influx.query(`SELECT sum("count") FROM gatewayEvents WHERE "type" = 'MESSAGE_CREATE'`);
    expect(await scrapeAll()).toContain(`shardyard_gateway_events_total{type="MESSAGE_CREATE"} ${values[0][1]}\n`);
  });

  test("no tag holds a secret, or any id but the bot's own", async () => {
    const [{ values }] = await influx.query('SHOW SERIES');
    const { token, applicationId } = stack.simulator;
    for (const text of [values.join('\n'), await scrapeAll()]) {
      for (const secret of [token, stack.env.PROXY_SECRET, stack.redis.password]) expect(text).not.toContain(secret);
      expect(text.replaceAll(applicationId, '').match(/(?<![.\d])\d{17,}.*/g)).toBeNull();
    }
  });

  test('the metrics page lists every metric, and no other', async () => {
    const declared = (await scrapeAll()).match(/(?<=^# TYPE shardyard_).+/gm).map((line) => {
      const [name, type] = line.split(' ');
      const bare = type === 'gauge' ? name : name.replace(/_[a-z]+$/, '');
      return `${bare.replace(/_(.)/g, (_match, letter) => letter.toUpperCase())} ${type}`;
    });
    const rows = readFileSync(join(PROJECT_ROOT, 'docs/metrics.md'), 'utf8').matchAll(
      /^\| (`.+`) \| (counter|gauge|histogram) \|/gm,
    );
    const listed = [...rows].flatMap(([, names, type]) => names.match(/\w+/g).map((name) => `${name} ${type}`));
    expect(listed.sort()).toEqual([...new Set(declared)].sort());
  });
});
