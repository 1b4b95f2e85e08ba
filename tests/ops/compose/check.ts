// Checks a project's Compose set-up without Docker. It builds the image in a folder, runs the services as processes
// against the simulator, and does a rolling upgrade.
//
// Usage: jiti tests/ops/compose/check.ts <compose-spec.json> [project folder]
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { PROJECT_ROOT, startInfluxSink, waitFor } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import { startSimulator } from '@shardyard/simulator';
import { Ajv } from 'ajv';
import { connectOwnBot } from '../own-bot.ts';
import { readComposeFile } from './compose-file.ts';
import { Containers, isHealthy } from './containers.ts';
import { buildImage } from './image.ts';

const [schemaPath = process.env.COMPOSE_SCHEMA, folder = PROJECT_ROOT] = process.argv
  .slice(2)
  .map((arg) => resolve(arg));
if (!schemaPath) {
  console.error(
    'Give the path of compose-spec.json, from github.com/compose-spec/compose-spec, as an argument or in COMPOSE_SCHEMA.',
  );
  process.exit(1);
}

async function step<T>(what: string, work: () => T | Promise<T>): Promise<T> {
  const startedAt = performance.now();
  const result = await work();
  console.log(`ok  ${what} (${((performance.now() - startedAt) / 1_000).toFixed(1)} s)`);
  return result;
}

function validate(document: unknown): void {
  const ajv = new Ajv({ strict: false, allErrors: true });
  // Ajv recognises this draft of JSON Schema only by its http:// URL.
  const schema = {
    ...JSON.parse(readFileSync(schemaPath, 'utf8')),
    $schema: 'http://json-schema.org/draft-07/schema#',
  };
  assert(ajv.validate(schema, document), ajv.errorsText());
}

/** Starts the services as `docker compose up` does: each one after the services that it depends on. */
function up(containers: Containers, services, names: readonly string[]): Promise<unknown> {
  const started = new Map();
  const start = (name: string) => {
    if (!started.has(name)) {
      const before = Promise.all(Object.keys(services[name].depends_on ?? {}).map(start));
      started.set(
        name,
        before.then(() => containers.start(services[name])),
      );
    }
    return started.get(name);
  };
  return Promise.all(names.map(start));
}

/**
 * InfluxDB and Grafana do not run in this check, so this verifies that the files which they would read exist. Returns
 * all generated secrets.
 */
function readMetricsSecrets(containers: Containers, { influxdb, grafana, cache }): string[] {
  const grafanaFile = (path: string) => path.replace('/etc/grafana', join(folder, 'deploy/grafana'));
  const roots = new Map([influxdb, grafana, cache].map((service) => [service, containers.mount(service)]));
  const read = (service, path) => readFileSync(join(roots.get(service), path), 'utf8');
  const source = readFileSync(grafanaFile('/etc/grafana/provisioning/datasources/influxdb.yaml'), 'utf8');
  const token = read(influxdb, influxdb.environment.DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE);
  assert.equal(read(grafana, /\$__file\{(.+)\}/.exec(source)[1]), token);
  assert(existsSync(grafanaFile(grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH)));
  return [
    token,
    read(influxdb, influxdb.environment.DOCKER_INFLUXDB_INIT_PASSWORD_FILE),
    read(grafana, grafana.environment.GF_SECURITY_ADMIN_PASSWORD__FILE).trimEnd(),
    read(cache, cache.environment.INFLUX_TOKEN_FILE).split(':')[1],
    read(cache, cache.environment.PROXY_SECRET_FILE),
    new URL(read(cache, cache.environment.REDIS_URL_FILE)).password,
  ];
}

const scratch = mkdtempSync(join(tmpdir(), 'shardyard-compose-'));
const [simulator, influx] = await Promise.all([startSimulator({ shards: 2, maxConcurrency: 2 }), startInfluxSink()]);
let containers: Containers | undefined;
try {
  const example = readFileSync(join(folder, '.env.example'), 'utf8');
  const envText = `${example}\nDISCORD_TOKEN=${simulator.token}\nDISCORD_API_URL=${simulator.apiUrl}\n`;
  const { document, services } = readComposeFile(folder, envText);
  const enabled = SERVICE_NAMES.filter((name) => services[name].replicas > 0);
  await step('the compose file fits the schema', () => validate(document));

  const image = await step("the Dockerfile's steps build the image", () => buildImage(folder, scratch));
  assert.match(image.user, /^[1-9]/);
  containers = new Containers(folder, scratch, image);
  const running = (name: string) => containers.all.filter((one) => one.name === name && one.process.isRunning);
  const ping = async () => assert.match((await simulator.user.command('ping').reply()).content, /pong/i);
  for (const address of ['redis:6379', 'rest:7401', 'identify-queue:7402', 'gateway-proxy:7406'])
    await containers.route(address);
  await containers.route('influxdb:8086', new URL(influx.env.INFLUX_URL).host);

  await step('Redis and the five services become healthy', () => up(containers, services, enabled));
  await step('/ping is answered', () => simulator.commands.waitFor('ping').then(ping));
  await step('status, doctor and reload work inside the containers', async () => {
    const commands = { cache: 'status', gateway: 'doctor', handler: 'reload' };
    for (const [name, command] of Object.entries(commands)) {
      await waitFor(`${command} to succeed`, async () => {
        const child = running(name)[0].exec(['shardyard', command]);
        assert.equal(await child.exited, 0, child.output);
        return true;
      });
    }
  });

  await step('a second start keeps the secrets, and no log shows one', async () => {
    const secrets = readMetricsSecrets(containers, services);
    await containers.start(services.secrets);
    assert.deepEqual(readMetricsSecrets(containers, services), secrets);
    assert.equal(new Set(secrets.filter((secret) => /^[\da-f]{64}$/.test(secret))).size, secrets.length);
    const logs = containers.all.map((one) => one.process.output).join();
    assert(![...secrets, simulator.token].some((secret) => logs.includes(secret)));
    const anonymous = running('redis')[0].exec(['redis-cli', '-p', '6379', 'ping']);
    await anonymous.exited;
    assert.match(anonymous.output, /NOAUTH/);
  });

  await step('a rolling upgrade under traffic misses no command and uses no identify', async () => {
    const { identifies } = simulator.stats;
    let isUpgrading = true;
    const upgrade = async () => {
      for (const name of enabled) {
        const [old] = running(name);
        await containers.start(services[name]);
        assert.equal(await old.process.stop(), 0, `${name} did not drain cleanly.`);
        assert(!(await isHealthy(services[name], old)), `The health check of ${name} passes although it has stopped.`);
      }
      isUpgrading = false;
    };
    const keepAsking = async () => {
      while (isUpgrading) await ping();
    };
    await Promise.all([upgrade(), keepAsking()]);
    await ping();
    assert.equal(simulator.stats.identifies, identifies);
    assert.deepEqual(simulator.violations.list(), []);
    for (const name of enabled) assert(influx.received.includes(`service=${name} `), `${name} sent no metrics.`);
  });

  await step('with GATEWAY_PROXY_URL, a bot of its own answers and the example bot does not', async () => {
    const withProxy = readComposeFile(folder, `${envText}GATEWAY_PROXY_URL=ws://gateway-proxy:7406\n`).services;
    for (const name of ['rest', 'handler', 'gateway-proxy']) {
      await running(name)[0]?.process.stop();
      await containers.start(withProxy[name]);
    }
    assert.match(running('handler')[0].process.output, /This handler is idle/);
    const intents = ['Guilds', 'GuildMessages'];
    const bot = await connectOwnBot(`http://127.0.0.1:${running('rest')[0].localPort}/api`, simulator.token, intents);
    assert.equal((await simulator.user.ask('ping')).content, 'mine');
    await bot.destroy();
  });
} catch (error) {
  for (const { name, process } of containers?.all ?? []) console.error(`--- ${name}\n${process.output.slice(-2_000)}`);
  console.error(error);
  process.exitCode = 1;
} finally {
  await containers?.close();
  await Promise.all([simulator.close(), influx.close()]);
  rmSync(scratch, { recursive: true, force: true });
}
process.exit();
