import assert from 'node:assert/strict';
import { chmodSync, copyFileSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, PROJECT_ROOT, waitFor } from '@shardyard/harness';
import { RELEASES } from '../../release/releases.ts';
import type { Deployment } from './deployment.ts';
import { copyRelease, copyWorkingTree, initProject } from './folders.ts';
import { run } from './run.ts';
import {
  expectContainerSettings,
  expectGoingBack,
  expectGoodUpgrade,
  expectMetrics,
  expectRefusal,
  expectScaling,
  expectUpChangesNothing,
  OWN_REDIS_OVERRIDE,
  startTraffic,
} from './steps.ts';

const THIS_BUILD = [process.execPath, join(PROJECT_ROOT, 'dist/cli.js')];
export const INTENTS = 'GUILDS,GUILD_MEMBERS,GUILD_MESSAGES,MESSAGE_CONTENT';
/** It has the form of a token, and the simulator has never issued it. */
const WRONG_TOKEN = `${btoa('100000000000000001')}.wrong0.${'x'.repeat(38)}`;
/** The checks load the modules with another command, so they cannot foresee this. */
const FAILS_IN_SERVICE = `
  if (process.argv.includes('handler')) throw new Error('This module is broken.');
  export default () => {};`;

function addModule(stack: Deployment, name: string, text?: string): void {
  if (text) writeFileSync(stack.path(`bot/${name}`), text);
  else copyFileSync(join(PROJECT_ROOT, 'tests/ops/engine/containers', name), stack.path(`bot/${name}`));
  chmodSync(stack.path(`bot/${name}`), 0o644);
}

/** The steps for both a clone and a project. `more` adds steps that run under the same traffic. */
async function operate(stack: Deployment, step, more: () => Promise<void>): Promise<void> {
  addModule(stack, 'count.mjs');
  await step('`up` starts every container', () => stack.up());
  const stopTraffic = await startTraffic(stack);
  await step('the user is numeric, the mount has a label, Redis takes no snapshots', () =>
    expectContainerSettings(stack),
  );
  await step('metrics and dashboards work, and modules have no admin token', () => expectMetrics(stack));
  await step('scaling adds containers and replaces none', () => expectScaling(stack));
  await step('an upgrade with a wrong token changes nothing', () =>
    expectRefusal(stack, { DISCORD_TOKEN: WRONG_TOKEN }, /fail +Token/),
  );
  await step('an upgrade with an intent that is off changes nothing', () =>
    expectRefusal(stack, { DISCORD_INTENTS: `${INTENTS},GUILD_PRESENCES` }, /fail +Intents/),
  );
  await step('an upgrade with a wrong Redis address changes nothing', async () => {
    stack.override(OWN_REDIS_OVERRIDE);
    await expectRefusal(stack, { REDIS_URL: 'redis://discord:6379' }, /fail +Redis/);
    stack.override();
  });
  await step('a good upgrade replaces every service', async () => void (await expectGoodUpgrade(stack, 'good')));
  await step('the next `up` undoes neither the upgrade nor the scaling', () => expectUpChangesNothing(stack));
  await more();
  await step('nothing was missed, and no identify was spent', stopTraffic);
}

const clone = {
  upgradeCommand: THIS_BUILD,
  async prepare(folder: string) {
    await copyWorkingTree(folder);
    copyFileSync(join(folder, '.env.example'), join(folder, '.env'));
  },
  play: (stack: Deployment, step) =>
    operate(stack, step, async () => {
      await step('an upgrade with a broken module changes nothing', async () => {
        await stack.waitUntilHealthy();
        addModule(stack, 'broken.mjs', 'throw new Error("This module is broken.");');
        await expectRefusal(stack, {}, /modules fail their check.*This module is broken/s);
        rmSync(stack.path('bot/broken.mjs'));
      });
      await step('an upgrade with an anonymous volume changes nothing', async () => {
        stack.override('services: { cache: { volumes: [/scratch] } }');
        await expectRefusal(stack, {}, /cache has an anonymous volume at \/scratch/);
        stack.override();
      });
      await step('`up` with a mistyped BOT_DIR creates no folder and leaves the handlers running', async () => {
        const before = await stack.fingerprint();
        const undo = stack.set({ BOT_DIR: './mistyped' });
        await assert.rejects(stack.compose('up', '-d', '--no-deps', 'handler'), /does not exist/);
        undo();
        assert(!existsSync(stack.path('mistyped')));
        assert.deepEqual(await stack.fingerprint(), before);
      });
      await step('an upgrade with a module that fails only in a real handler goes back', async () => {
        addModule(stack, 'broken.mjs', FAILS_IN_SERVICE);
        await expectGoingBack(stack, () => stack.launchUpgrade().ended, /has exited.*This module is broken/s);
        await expectUpChangesNothing(stack);
      });
      await step('a service that exits with 78 is not restarted', async () => {
        stack.set({ HANDLER_REPLICAS: 3 });
        await stack.compose('up', '-d');
        const hasFailed = ({ State }) => State.Health.Log.some(({ ExitCode }) => ExitCode === 78);
        const failed = await waitFor('the failure', async () => (await stack.containers('handler')).find(hasFailed));
        assert.equal(failed.RestartCount, 0);
        rmSync(stack.path('bot/broken.mjs'));
        await stack.docker('restart', failed.Id);
        await stack.waitUntilHealthy();
      });
    }),
};

const project = {
  upgradeCommand: [process.execPath, 'node_modules/shardyard/dist/cli.js'],
  prepare: initProject,
  play: (stack: Deployment, step) =>
    operate(stack, step, async () => {
      await step('an upgrade with another prefix or proxy secret changes nothing', async () => {
        await stack.waitUntilHealthy();
        await expectRefusal(stack, { REDIS_PREFIX: 'mistyped' }, /Check REDIS_URL and REDIS_PREFIX/);
        await expectRefusal(stack, { PROXY_SECRET: 'a'.repeat(32) }, /PROXY_SECRET has changed/);
      });
      await step('an interrupted upgrade goes back', async () => {
        const interrupt = async () => {
          const upgrade = stack.launchUpgrade('--skip-checks');
          await waitFor('the second service', () => upgrade.output.includes('Replacing identify-queue'));
          upgrade.child.kill('SIGINT');
          return upgrade.ended;
        };
        await expectGoingBack(stack, interrupt, /Interrupted/);
      });
    }),
};

const release = {
  upgradeCommand: THIS_BUILD,
  prepare: (folder: string) => copyRelease(folder, RELEASES.at(-1)),
  async play(stack: Deployment, step) {
    await step('the latest release starts, with `--scale`', () => stack.up('--scale', 'handler=2'));
    const readPassword = async () => (await stack.exec('grafana', 'cat', '/secrets/metrics/grafana-password')).trim();
    const password = await readPassword();
    const stopTraffic = await startTraffic(stack, { areMessagesCounted: false });
    await step('it is upgraded to the working tree', async () => {
      await run(['rm', '-rf', 'apps', 'packages', 'services', 'scripts'], { cwd: stack.folder });
      await copyWorkingTree(stack.folder);
      assert.match(await expectGoodUpgrade(stack, 'good'), /set HANDLER_REPLICAS=2/);
    });
    await step('no command was missed, and no identify was spent', stopTraffic);
    await step('its volumes keep working after the next `up`', async () => {
      const { identifies } = await stack.askDiscord('/stop');
      await stack.up();
      await expectContainerSettings(stack);
      await expectMetrics(stack);
      assert.equal(await readPassword(), password);
      await stack.healthyStatus();
      assert.equal((await stack.askDiscord('/stop')).identifies, identifies);
    });
    await step("with a Redis of the user's own, ours does not run; the gateway proxy does when asked", async () => {
      const [{ Config }] = await stack.containers('redis');
      const mine = `  my-redis:\n    image: ${Config.Image}\n    command: redis-server --protected-mode no --save ""\n`;
      const published = `  gateway-proxy:\n    <<: *own-redis\n    ports: ["127.0.0.1:${await freePort()}:7406"]\n`;
      stack.override(`${OWN_REDIS_OVERRIDE.replace('  gateway-proxy: *own-redis\n', published)}${mine}`);
      stack.set({ REDIS_URL: 'redis://my-redis:6379', GATEWAY_PROXY_URL: 'ws://gateway-proxy:7406' });
      await stack.up();
      assert.deepEqual(await stack.containers('redis'), []);
      assert.equal((await stack.containers('gateway-proxy')).length, 1);
    });
    await step('that set-up is upgraded, with a gap for the service that publishes a port', async () => {
      assert.match(await expectGoodUpgrade(stack, 'published'), /Replacing gateway-proxy. It publishes a port/);
      assert.deepEqual(await stack.containers('redis'), []);
    });
  },
};

export const SCENARIOS = { clone, project, release };
