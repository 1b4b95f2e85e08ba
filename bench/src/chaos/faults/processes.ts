import { setTimeout as sleep } from 'node:timers/promises';
import type { ServiceName } from '@shardyard/harness';
import { CHAOS_SERVICES, type ChaosStack, LEASE_TTL_MS } from '../chaos-stack.ts';
import { type Fault, type Faults, sleepBetween } from './fault.ts';

const kill =
  (name: ServiceName): Fault =>
  async (chaos, random) => {
    const targets = random.below(4) === 0 ? chaos.replicas(name) : [random.pick(chaos.targets(name))];
    if (name === 'handler') chaos.expected.handlerDeaths++;
    await Promise.all(targets.map((target) => target.kill()));
    const duration = await sleepBetween(random, 0, 1.5 * LEASE_TTL_MS);
    await Promise.all(targets.map((target) => target.start()));
    return `${targets.length} of 2, ${duration}`;
  };

/**
 * Freezes one instance for longer than its lease, at the worst moment: while a reply from Redis waits in its socket.
 * Redis is frozen briefly, so that the instance sends a read and is frozen again before the reply comes.
 */
const freeze =
  (name: ServiceName): Fault =>
  async (chaos, random) => {
    const target = random.pick(chaos.targets(name));
    if (name === 'handler') chaos.expected.handlerFreezes++;
    target.signal('SIGSTOP');
    await sleep(300);
    chaos.stack.redis.signal('SIGSTOP');
    target.signal('SIGCONT');
    await sleep(100);
    target.signal('SIGSTOP');
    chaos.stack.redis.signal('SIGCONT');
    const duration = await sleepBetween(random, 1.4 * LEASE_TTL_MS, 1.8 * LEASE_TTL_MS);
    target.signal('SIGCONT');
    return duration;
  };

export async function restartOneByOne(chaos: ChaosStack, name: ServiceName): Promise<string> {
  for (const replica of chaos.replicas(name)) {
    const code = await replica.stop();
    if (code !== 0) throw new Error(`${name} did not drain cleanly: exit code ${code}.`);
    await replica.start();
  }
  return 'one replica at a time';
}

/** Ends the discord.js bot, and starts it again after a while. */
const replaceBot =
  (how: 'kill' | 'stop'): Fault =>
  async ({ libraryBot }, random) => {
    await libraryBot.newest[how]();
    const duration = await sleepBetween(random, 0, 4_000);
    await libraryBot.start('receiving');
    return duration;
  };

const forEachService = (label: string, fault: (name: ServiceName) => Fault): [string, Fault][] =>
  CHAOS_SERVICES.map((name) => [`${label}-${name}`, fault(name)]);

/** Kills, freezes and restarts of the services and of the discord.js bot. */
export const PROCESS_FAULTS: Faults = {
  major: {
    ...Object.fromEntries(forEachService('kill', kill)),
    ...Object.fromEntries(forEachService('freeze', freeze)),
    ...Object.fromEntries(forEachService('restart', (name) => (chaos) => restartOneByOne(chaos, name))),
    'kill-bot': replaceBot('kill'),
    'restart-bot': replaceBot('stop'),
    async 'overlap-bot'({ libraryBot }, random) {
      const older = libraryBot.newest;
      // If another fault makes the older process identify again, the newer one gets events only after that one stops.
      await libraryBot.start('ready');
      const duration = await sleepBetween(random, 0, 6_000);
      await older.stop();
      await libraryBot.waitUntil('receiving');
      return duration;
    },
  },
};
