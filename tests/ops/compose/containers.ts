import { once } from 'node:events';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { Child, freePort, waitFor } from '@shardyard/harness';
import { type Image, relocate } from './image.ts';

export interface Container {
  readonly name: string;
  readonly process: Child;
  /**
   * The `host:port` at which other containers reach this one. Undefined if it listens only inside its own container.
   */
  readonly address: string | undefined;
  readonly localPort: number;
  /** Runs a program as `docker compose exec` would. */
  exec(words: string[]): Child;
}

const HEALTH_INTERVAL_MS = 200;

/**
 * Imitates Docker for check.ts. A container is a process, a volume is a folder, and each `service:port` address is a
 * TCP forwarder on loopback.
 */
export class Containers {
  readonly all: Container[] = [];
  readonly #folder: string;
  readonly #scratch: string;
  readonly #image: Image;
  readonly #addresses = new Map<string, string>();
  readonly #forwarders: Server[] = [];

  constructor(folder: string, scratch: string, image: Image) {
    this.#folder = folder;
    this.#scratch = scratch;
    this.#image = image;
  }

  /**
   * Makes a `service:port` address work. It leads to `localAddress` if that is given. Otherwise each connection goes to
   * the next running container that listens on the address.
   */
  async route(address: string, localAddress?: string): Promise<void> {
    if (localAddress) return void this.#addresses.set(address, localAddress);
    let connectionCount = 0;
    const forwarder = createServer((caller) => {
      const targets = this.all.filter((one) => one.address === address && one.process.isRunning);
      const target = targets[connectionCount++ % targets.length];
      // If either side fails, `pipeline` closes both. The caller then sees a broken connection, as it would in Docker.
      if (target) pipeline(caller, connect(target.localPort, '127.0.0.1'), caller, () => {});
      else caller.destroy();
    });
    await once(forwarder.listen(0, '127.0.0.1'), 'listening');
    this.#forwarders.push(forwarder);
    this.#addresses.set(address, `127.0.0.1:${forwarder.address().port}`);
  }

  /** Creates the folder that acts as `/` in a container of this service. It holds only the volumes. */
  mount(service): string {
    const root = join(this.#scratch, 'containers', `${service.name}-${this.all.length}`);
    mkdirSync(root, { recursive: true });
    for (const { isBind, source, target } of service.mounts) {
      const from = isBind ? resolve(this.#folder, source) : join(this.#scratch, 'volumes', source);
      if (isBind) {
        // Copy the folder. Node would follow a symlink out of the image and find packages that a container lacks.
        cpSync(from, join(service.build ? this.#image.root : root, target), { recursive: true });
      } else {
        for (const path of [from, dirname(join(root, target))]) mkdirSync(path, { recursive: true });
        symlinkSync(from, join(root, target));
      }
    }
    return root;
  }

  /**
   * Starts one more container of the service. Waits until its health check passes or, if it has none, until it exits.
   */
  async start(service): Promise<Container> {
    const image = service.build ? this.#image : undefined;
    const root = this.mount(service);
    const localPort = await freePort();
    const variables = { PATH: '$PATH', ...image?.env, ...service.environment };
    const flag = (name: string) => service.command.find((_word, at) => service.command[at - 1] === name);
    const [host, port] = [flag('--bind') ?? variables.HOST, flag('--port') ?? variables.PORT];
    const localise = (text: string): string => {
      let local = relocate(text, (top) => (top === 'app' ? image.root : root)).replace('0.0.0.0', '127.0.0.1');
      for (const [address, localAddress] of this.#addresses) local = local.replace(address, localAddress);
      return port ? local.replace(new RegExp(`(?<=^|-p )${port}\\b`), String(localPort)) : local;
    };
    const env = Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, localise(value)]));
    env.PATH = env.PATH.replace('$PATH', `${dirname(process.execPath)}:${process.env.PATH}`);
    const cwd = image ? join(image.root, image.workdir) : root;
    const exec = ([command, ...args]: string[]) => new Child({ command, args: args.map(localise), env, cwd }).spawn();

    const main = exec([...(service.entrypoint ?? image?.entrypoint ?? []), ...service.command]);
    const address = host === '0.0.0.0' ? `${service.name}:${port}` : undefined;
    const container = { name: service.name, process: main, address, localPort, exec };
    this.all.push(container);
    if (service.healthcheck) {
      const hasExitedOrIsHealthy = () =>
        setTimeout(HEALTH_INTERVAL_MS).then(() => !main.isRunning || isHealthy(service, container));
      await waitFor(`${service.name} to be healthy`, hasExitedOrIsHealthy);
    }
    if (service.healthcheck ? !main.isRunning : (await main.exited) !== 0) throw new Error(`${service.name} failed.`);
    return container;
  }

  async close(): Promise<void> {
    // SIGKILL would end only the script that runs a service. The services stop before Redis, which started first.
    for (const container of this.all.toReversed()) await container.process.stop();
    for (const forwarder of this.#forwarders) forwarder.close();
  }
}

export async function isHealthy(service, container: Container): Promise<boolean> {
  const [form, ...words] = service.healthcheck.test;
  return (await container.exec(form === 'CMD' ? words : ['sh', '-c', ...words]).exited) === 0;
}
