import assert from 'node:assert/strict';
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { freePort, PROJECT_ROOT, waitFor } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import { launch, run } from './run.ts';

const READY_LIMIT_MS = 180_000;
const NODE_IMAGE = /^FROM (\S+-slim)$/m.exec(readFileSync(join(PROJECT_ROOT, 'Dockerfile'), 'utf8'))[1];
const FETCH = `
  const response = await fetch(process.argv[1], { headers: JSON.parse(process.argv[2]) });
  console.log(JSON.stringify({ status: response.status, body: await response.text() }));`;

/** A folder with a compose file, and the commands that its owner would type there. The simulator is its Discord. */
export class Deployment {
  readonly folder: string;
  readonly #options;
  readonly #upgradeCommand: string[];

  constructor(folder: string, engineEnv, upgradeCommand: string[]) {
    this.folder = folder;
    this.#upgradeCommand = upgradeCommand;
    // Compose prefers the shell's variables to .env, so a real token in the shell must not get through.
    const isSetting = (name: string) => /^(DISCORD|COMPOSE|GRAFANA|REDIS|GATEWAY|BOT|EXTRA)_|_REPLICAS$/.test(name);
    const env = {
      ...Object.fromEntries(Object.entries(engineEnv).filter(([name]) => !isSetting(name))),
      COMPOSE_PROJECT_NAME: `shardyard-test-${process.pid}-${basename(folder)}`,
      COMPOSE_FILE: ['docker-compose.yml', 'discord.yml', 'docker-compose.override.yml'].join(delimiter),
    };
    this.#options = { cwd: folder, env };
  }

  path = (name: string): string => join(this.folder, name);
  docker = (...args: string[]): Promise<string> => run(['docker', ...args], this.#options);
  compose = (...args: string[]): Promise<string> => this.docker('compose', ...args);
  exec = (service: string, ...words: string[]): Promise<string> => this.compose('exec', '-T', service, ...words);
  launchUpgrade = (...flags: string[]) => launch([...this.#upgradeCommand, 'upgrade', ...flags], this.#options);
  override = (text = 'services: {}'): void => writeFileSync(this.path('docker-compose.override.yml'), text);

  /** Adds lines to `.env`, and returns a function that takes them out again. */
  set(variables: Record<string, string | number>): () => void {
    const before = existsSync(this.path('.env')) ? readFileSync(this.path('.env')) : '';
    for (const [name, value] of Object.entries(variables)) appendFileSync(this.path('.env'), `\n${name}=${value}\n`);
    return () => writeFileSync(this.path('.env'), before);
  }

  /** Makes a request from inside a container. */
  async fetch(service: string, url: string, headers = {}): Promise<{ status: number; body: string }> {
    return JSON.parse(
      await this.exec(service, 'node', '--input-type=module', '-e', FETCH, url, JSON.stringify(headers)),
    );
  }

  async askDiscord(path: string) {
    const { status, body } = await this.fetch('discord', `http://127.0.0.1:8081${path}`);
    assert.equal(status, 200, body);
    return JSON.parse(body);
  }

  async startDiscord(): Promise<void> {
    const discord = {
      image: NODE_IMAGE,
      command: ['node', '/repository/tests/ops/engine/containers/discord.mjs'],
      volumes: [{ type: 'bind', source: PROJECT_ROOT, target: '/repository', read_only: true }],
      security_opt: ['label=disable'],
    };
    writeFileSync(this.path('discord.yml'), JSON.stringify({ services: { discord } }));
    this.override();
    this.set({ DISCORD_API_URL: 'http://discord:8080/api', DISCORD_TOKEN: 'unknown', GRAFANA_PORT: await freePort() });
    await this.compose('up', '-d', 'discord');
    this.set({ DISCORD_TOKEN: await waitFor('the simulator', () => this.askDiscord('/token')) });
  }

  /** Returns `docker inspect` for the containers of these services, running or not. */
  async containers(...services: string[]) {
    const filter = `label=com.docker.compose.project=${this.#options.env.COMPOSE_PROJECT_NAME}`;
    const ids = (await this.docker('ps', '--all', '--quiet', '--filter', filter)).match(/\S+/g);
    return JSON.parse(ids ? await this.docker('inspect', ...ids) : '[]')
      .filter(({ Config }) => services.includes(Config.Labels['com.docker.compose.service']))
      .sort((a, b) => a.Name.localeCompare(b.Name));
  }

  /** Changes whenever a container of the bot is added, removed, replaced or restarted. */
  async fingerprint(): Promise<string[]> {
    const containers = await this.containers(...SERVICE_NAMES, 'redis');
    return containers.map(({ Name, Id, State }) => `${Name} ${Id} ${State.Status} ${State.StartedAt}`);
  }

  /** Waits until `shardyard status` finds no problem, and returns its report. */
  healthyStatus() {
    return waitFor('a healthy status', async () => {
      const words = ['docker', 'compose', 'exec', '-T', 'cache', 'shardyard', 'status', '--json'];
      const status = JSON.parse((await launch(words, this.#options).ended).stdout);
      assert.deepEqual(status.problems, []);
      return status;
    });
  }

  /** Runs `docker compose up -d`, and waits until Docker's own health checks pass. */
  async up(...flags: string[]): Promise<void> {
    await this.compose('up', '-d', ...flags);
    await this.waitUntilHealthy();
  }

  async waitUntilHealthy(): Promise<void> {
    const areHealthy = async () => {
      await new Promise((resolve) => setTimeout(resolve, 500));
      const containers = await this.containers(...SERVICE_NAMES, 'grafana');
      return containers.every(({ State }) => State.Health?.Status === 'healthy');
    };
    await waitFor('healthy containers', areHealthy, READY_LIMIT_MS);
  }
}
