import type { GatewayStack } from './gateway-stack.ts';

export const INTENTS = 'Guilds,GuildMessages,GuildMessageTyping,DirectMessages,MessageContent';

/**
 * Sends numbered messages, and also the events that are hardest to match: identical ones, interactions and DMs. A
 * monotonous guild sends nothing but one event, about once a second. That makes a reshard take all its rounds.
 */
export function startMixedTraffic(stack: GatewayStack, { messagesPerSecond = 300, hasMonotonousGuild = false } = {}) {
  const { simulator, broker, expect, entries, expectAllDelivered, waitForTraffic } = stack;
  const [busy = '', quiet = '', monotonous = '', ...others] = simulator.world.guildIds;
  const run = simulator.traffic.start({ perSecond: messagesPerSecond, guildIds: [busy, ...others] });
  const sent = { busy: 0, quiet: 0, monotonous: 0, others: 0 };
  const typeIn = (guild_id: string) =>
    simulator.gateway.dispatch('TYPING_START', { guild_id, user_id: '1', timestamp: 1 });

  // The quiet guild gets only two identical events: one when the comparison begins, and one after the switch.
  const phases = new Set<string>();
  const typeOncePerPhase = async () => {
    const [phase] = (await broker.redis.hget(broker.keys.writers(0), 'reshard'))?.split(' ') ?? [];
    if (!['compare', 'frozen'].includes(phase) || phases.has(phase)) return;
    phases.add(phase);
    sent.quiet++;
    typeIn(quiet);
  };
  const timer = setInterval(() => {
    typeIn(busy);
    if (hasMonotonousGuild && sent.busy % 25 === 0) {
      sent.monotonous++;
      typeIn(monotonous);
    }
    if (sent.busy++ % 3 !== 0) return;
    const id = String(BigInt(++sent.others) << 22n);
    simulator.gateway.dispatch('INTERACTION_CREATE', { id, guild_id: busy });
    simulator.gateway.dispatch('ENTITLEMENT_CREATE', { id, user_id: id });
    // A failed read only skips one sample of the phase, as when Redis closes at the end of the test.
    typeOncePerPhase().catch(() => {});
  }, 40);
  const stop = () => {
    clearInterval(timer);
    run.stop();
  };
  return {
    async expectEachOnce() {
      await waitForTraffic(run);
      stop();
      await expectAllDelivered();
      const count = async () => {
        const all = await entries();
        const typing = (id: string) => all.filter(({ t, d }) => t === 'TYPING_START' && d.includes(id)).length;
        const entitlements = all.filter(({ t }) => t === 'ENTITLEMENT_CREATE').length;
        return [typing(busy), typing(quiet), typing(monotonous), entitlements, (await entries('interactions')).length];
      };
      await expect
        .poll(count, { interval: 200 })
        .toEqual([sent.busy, sent.quiet, sent.monotonous, sent.others, sent.others]);
    },
  };
}

export async function expectOnlySet(stack: GatewayStack, count: number) {
  await stack.waitForShards(count);
  const counts = () => stack.simulator.gateway.sessions().flatMap((one) => (one.connected ? one.shardCount : []));
  await stack.expect.poll(counts).toEqual(Array(count).fill(count));
}
