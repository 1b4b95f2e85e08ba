// The steps of the live check that follow a new message.
import { isBeforeCursor, readEndCursor } from '@shardyard/broker';
import { intentNames } from '@shardyard/config';
import { createCache } from '@shardyard/drc';
import { connectRedis } from '@shardyard/redis';
import { type LiveDeps, type Outcome, passed, pollFor } from './live-deps.ts';
import type { MessageEvent } from './message-events.ts';
import type { TestMessage } from './test-message.ts';

const secondsOf = ({ limits }: LiveDeps): string => `${limits.waitMs / 1000} s`;

export async function waitForCreation(deps: LiveDeps, { events }: TestMessage): Promise<MessageEvent> {
  const event = await pollFor(deps, async () => (await events.read()).find(({ name }) => name === 'MESSAGE_CREATE'));
  if (event) return event;
  const advice = intentNames(deps.config.DISCORD_INTENTS).includes('GUILD_MESSAGES')
    ? "See `shardyard status` and the gateway's log."
    : 'Add GUILD_MESSAGES to DISCORD_INTENTS.';
  throw new Error(`No MESSAGE_CREATE reached the broker in ${secondsOf(deps)}. ${advice}`);
}

export async function checkCache(deps: LiveDeps, { events }: TestMessage, event: MessageEvent): Promise<Outcome> {
  const { broker, config } = deps;
  const isApplied = await pollFor(deps, async () =>
    isBeforeCursor(await readEndCursor(broker, events.stream), event.cursor) ? undefined : true,
  );
  if (!isApplied) {
    throw new Error(`The cache did not apply the event in ${secondsOf(deps)}. See \`shardyard status\` and its log.`);
  }
  if (!config.CACHE_TTLS.messages) return passed('It applied the event. CACHE_TTLS says to keep no messages.');
  const ownRedis = config.CACHE_REDIS_URL ? connectRedis(config.CACHE_REDIS_URL) : undefined;
  try {
    const { messages } = createCache(ownRedis ?? broker.redis, { prefix: config.REDIS_PREFIX });
    if (await messages.get(event.message.channel_id, event.message.id)) return passed('It holds the message.');
  } finally {
    ownRedis?.disconnect();
  }
  throw new Error(
    'The cache applied the event, but does not hold the message. ' +
      'Check that this command has the same CACHE_TTLS and CACHE_REDIS_URL as the cache.',
  );
}

/** https://discord.com/developers/docs/resources/message#create-message */
export async function checkNonce(deps: LiveDeps, message: TestMessage, id: string): Promise<Outcome> {
  const consequence = 'So a message that is sent again after a lost response can appear twice. Please report this.';
  if ((await message.post()) !== id) throw new Error(`The same nonce posted a second message. ${consequence}`);
  const readSecond = async (): Promise<MessageEvent | undefined> =>
    (await message.events.read()).filter(({ name }) => name === 'MESSAGE_CREATE')[1];
  if (await pollFor(deps, readSecond, deps.limits.settleMs)) {
    throw new Error(`The same nonce caused a second MESSAGE_CREATE. ${consequence}`);
  }
  return passed('The same nonce again returned the first message, and posted nothing.');
}
