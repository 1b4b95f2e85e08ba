import type { Simulator } from '@shardyard/simulator';

const MESSAGES_PER_SECOND = 80;
const TOPIC_INTERVAL_MS = 50;
const ECHO_EVERY = 20;

export interface Traffic {
  /** Each change of a topic, oldest first. Topics are numbers that count upwards. */
  readonly topics: readonly { id: string; topic: string; previous: string | null | undefined }[];
  /** The messages that the bot must answer, and its answers, each as a guild id and a text. */
  echoes(): { asked: string[]; answered: string[] };
  stop(): void;
}

/** Numbered messages and topic changes in every guild. */
export function startTraffic({ traffic, world, actions, feed }: Simulator): Traffic {
  const topics: Traffic['topics'][number][] = [];
  const answered: string[] = [];
  feed.subscribe((change) => {
    if (change.type !== 'message-create' || !change.fromBot || !change.message.content.startsWith('echo ')) return;
    answered.push(`${change.guildId} ${change.message.content}`);
  });
  const content = (number: number): string => (number % ECHO_EVERY === 0 ? `echo ${number}` : 'hello');
  const messages = traffic.start({ perSecond: MESSAGES_PER_SECOND, content });
  const timer = setInterval(() => {
    const guildId = world.guildIds[topics.length % world.guildIds.length] ?? '';
    const [id = ''] = world.textChannelIds(guildId);
    const topic = String(topics.length + 1);
    topics.push({ id, topic, previous: world.guild(guildId).channels.get(id)?.topic });
    actions.updateChannel(id, { topic });
  }, TOPIC_INTERVAL_MS);
  return {
    topics,
    echoes() {
      const asked = [...traffic.sentByGuild].flatMap(([guildId, sent]) =>
        Array.from({ length: Math.floor(sent / ECHO_EVERY) }, (_, at) => `${guildId} echo ${(at + 1) * ECHO_EVERY}`),
      );
      return { asked: asked.sort(), answered: answered.toSorted() };
    },
    stop() {
      messages.stop();
      clearInterval(timer);
    },
  };
}
