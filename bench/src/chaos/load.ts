import type { Simulator, TrafficRun } from '@shardyard/simulator';

/** The bot replies to every message whose number is a multiple of this. */
export const REPLY_EVERY = 20;
/** Its handler throws on every message whose number is a multiple of this. */
export const THROW_EVERY = 50;

const MESSAGES_PER_SECOND = 200;
const TOPIC_INTERVAL_MS = 25;

/** The traffic of a chaos run: numbered messages, which show a lost event, and numbered topics, which show a stale cache. */
export class Load {
  /** The latest topic of each channel that has had one. */
  readonly topics: Map<string, string> = new Map();
  /** The bot's replies, by guild and the number that they answer. */
  readonly replies: Map<string, number> = new Map();
  readonly #simulator: Simulator;
  #messages: TrafficRun | undefined;
  #topicTimer: NodeJS.Timeout | undefined;
  #lastTopic = 0;

  constructor(simulator: Simulator) {
    this.#simulator = simulator;
    simulator.feed.subscribe((change) => {
      if (change.type !== 'message-create' || !change.fromBot) return;
      const key = `${change.guildId} ${change.message.content}`;
      this.replies.set(key, (this.replies.get(key) ?? 0) + 1);
    });
  }

  start(): void {
    const { traffic, world, actions } = this.#simulator;
    this.#messages = traffic.start({ perSecond: MESSAGES_PER_SECOND });
    this.#topicTimer = setInterval(() => {
      const topic = String(++this.#lastTopic);
      const [channelId = ''] = world.textChannelIds(world.guildIds[this.#lastTopic % world.guildIds.length]);
      actions.updateChannel(channelId, { topic });
      this.topics.set(channelId, topic);
    }, TOPIC_INTERVAL_MS);
  }

  stop(): void {
    this.#messages?.stop();
    clearInterval(this.#topicTimer);
  }
}
