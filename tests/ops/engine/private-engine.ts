import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, openSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { PROJECT_ROOT, waitFor } from '@shardyard/harness';
import { readComposeFile } from '../compose/compose-file.ts';
import { startNpmRelay } from './npm-relay.ts';
import { launch, run } from './run.ts';

const HERE = join(PROJECT_ROOT, 'tests/ops/engine');
/** The downloads, the stand-ins and the build cache stay here, so that a second run is quick. */
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'shardyard-compose-test');
const BRIDGE_ADDRESS = '172.17.0.1';
const RELAY_PORT = 3128;
const NODE_IMAGES = [...new Set(readFileSync(join(PROJECT_ROOT, 'Dockerfile'), 'utf8').match(/(?<=^FROM )\S+/gm))];

/** Returns the folder that download.sh has filled. */
async function download(): Promise<string> {
  const nodeVersion = /:([\d.]+)/.exec(NODE_IMAGES[0])[1];
  const script = join(HERE, 'download.sh');
  const hash = createHash('sha256').update(readFileSync(script)).update(nodeVersion).digest('hex').slice(0, 12);
  const folder = join(CACHE, hash);
  if (!existsSync(join(folder, 'complete'))) {
    console.log(`Downloading an engine and a Debian system into ${CACHE}.`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    await run([script, folder, nodeVersion]);
    writeFileSync(join(folder, 'complete'), '');
  }
  return folder;
}

/** Returns the environment in which `docker` and `dockerd` are the downloaded ones, and use only the private socket. */
function environmentFor(tools: string, scratch: string) {
  const bin = join(scratch, 'bin');
  mkdirSync(bin);
  const iptables = join(tools, 'usr/sbin/xtables-legacy-multi');
  symlinkSync(existsSync(iptables) ? iptables : '/usr/sbin/xtables-legacy-multi', join(bin, 'iptables'));
  mkdirSync(join(scratch, 'client'));
  symlinkSync(join(tools, 'usr/libexec/docker/cli-plugins'), join(scratch, 'client/cli-plugins'));
  const libraries = join(tools, `usr/lib/${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu`);
  const folders = ['usr/bin', 'usr/sbin', 'bin', 'sbin'].map((name) => join(tools, name));
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(DOCKER|BUILDX)_/.test(name))),
    PATH: [bin, ...folders, process.env.PATH, '/usr/sbin'].join(':'),
    LD_LIBRARY_PATH: libraries,
    ...(existsSync(iptables) && { XTABLES_LIBDIR: join(libraries, 'xtables') }),
    DOCKER_CONFIG: join(scratch, 'client'),
    DOCKER_HOST: `unix://${join(scratch, 'docker.sock')}`,
  };
}

/** Builds an image under each name that the compose file and the Dockerfiles would pull. */
async function buildStandIns(folder: string, scratch: string, registry: URL, env): Promise<void> {
  if ((await launch(['docker', 'image', 'inspect', 'stand-in-base'], { env }).ended).code !== 0) {
    const script = 'tar -C "$0" -c . | docker import - stand-in-base';
    await run(['bash', '-o', 'pipefail', '-c', script, join(folder, 'root')], { env });
  }
  const context = join(scratch, 'stand-ins');
  cpSync(join(HERE, 'stand-ins'), context, { recursive: true });
  const certificates = ['/etc/ssl/certs/ca-certificates.crt', process.env.NODE_EXTRA_CA_CERTS].filter(existsSync);
  writeFileSync(join(context, 'ca.crt'), certificates.map((path) => readFileSync(path, 'utf8')).join('\n'));
  const proxy = `http://${BRIDGE_ADDRESS}:${RELAY_PORT}`;
  writeFileSync(join(context, 'npmrc'), `registry=${registry}\nhttps-proxy=${proxy}\ncafile=/root/ca.crt\n`);
  const { services } = readComposeFile(PROJECT_ROOT, 'DISCORD_TOKEN=unused');
  const targets = [['node', NODE_IMAGES], ...['redis', 'influxdb', 'grafana'].map((n) => [n, [services[n].image]])];
  for (const [target, tags] of targets) {
    await run(['docker', 'buildx', 'build', `--target=${target}`, ...tags.map((tag) => `--tag=${tag}`), context], {
      env,
    });
  }
}

/** Starts an engine from Debian's packages, with its own socket, data and network namespace. */
export async function startPrivateEngine(scratch: string) {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) {
    throw new Error('Start Docker, or run this as root on Debian 12 or newer, where it can set up a private engine.');
  }
  const folder = await download();
  const env = environmentFor(join(folder, 'tools'), scratch);
  const registry = new URL((await run(['npm', 'config', 'get', 'registry'])).trim());
  const relay = await startNpmRelay(join(scratch, 'npm.sock'), registry);
  // Docker 20.10 would write its key to /etc/docker. Later versions ignore this setting.
  const settings = { bip: `${BRIDGE_ADDRESS}/16`, 'deprecated-key-path': join(scratch, 'key.json') };
  writeFileSync(join(scratch, 'daemon.json'), JSON.stringify(settings));
  const logPath = join(scratch, 'daemon.log');
  const log = openSync(logPath, 'a');
  const script = [join(HERE, 'run-daemon.sh'), join(folder, 'data'), scratch, String(RELAY_PORT)];
  // The lock makes a second run wait, because two engines cannot share their data.
  const command = [join(folder, 'lock'), 'unshare', '--mount', '--net', ...script];
  const daemon = spawn('flock', command, { env, stdio: ['pipe', log, log], detached: true });
  const exited = once(daemon, 'exit');
  const stop = async (): Promise<void> => {
    daemon.stdin.end();
    await exited;
    relay.close();
  };
  try {
    await waitFor('the engine', () => run(['docker', 'info'], { env })).catch((cause) => {
      throw new Error(`The private engine did not start:\n${readFileSync(logPath, 'utf8').slice(-3_000)}`, { cause });
    });
    // A run that was killed leaves containers, which the engine has just started again.
    const leftOver = (await run(['docker', 'ps', '--all', '--quiet'], { env })).match(/\S+/g);
    if (leftOver) await run(['docker', 'rm', '--force', ...leftOver], { env });
    for (const kind of ['network', 'volume', 'image']) await run(['docker', kind, 'prune', '--force'], { env });
    await run(['docker', 'buildx', 'prune', '--force', '--keep-storage=5GB'], { env });
    await buildStandIns(folder, scratch, registry, env);
  } catch (error) {
    await stop();
    throw error;
  }
  return { env, stop };
}
