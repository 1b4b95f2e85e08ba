import { waitFor } from '@shardyard/harness';
import { expect } from 'vitest';
import type { Build } from './builds.ts';
import { type Deployment, SERVICES, SHARDS } from './deployment.ts';

/** Runs a command that must succeed, and returns what it printed. */
export async function succeed(deployment: Deployment, ...command: Parameters<Deployment['run']>): Promise<string> {
  const { code, output } = await deployment.run(...command);
  expect(code, `\`shardyard ${command[1]}\` of ${command[0].name}:\n${output}`).toBe(0);
  return output;
}

/** A recent dead letter makes `status` exit with 1, so the exit code is not checked. */
export async function readStatus(deployment: Deployment, build: Build) {
  return JSON.parse((await deployment.run(build, 'status --json')).output);
}

export async function listDeadLetters(deployment: Deployment, build: Build) {
  return JSON.parse(await succeed(deployment, build, 'dead-letters list --json'));
}

/** Runs `/eval`, and returns the text of the reply. */
export async function evaluate({ simulator }: Deployment, target: string, code: string): Promise<string> {
  return (await simulator.user.command('eval', { target, code }).reply()).content;
}

/** Starts one instance of each service, and waits until the commands are registered and the guilds are cached. */
export async function startAll(deployment: Deployment, build: Build): Promise<void> {
  await Promise.all(SERVICES.map((service) => deployment.start(build, service)));
  await deployment.simulator.gateway.ready({ shardCount: SHARDS });
  await deployment.simulator.commands.waitFor('members');
  await waitFor('every guild to be cached', async () => {
    const count = await evaluate(deployment, 'handler', '"guilds " + await cache.guilds.count()');
    return count.includes(`guilds ${deployment.simulator.world.guildIds.length}\n`);
  });
}
