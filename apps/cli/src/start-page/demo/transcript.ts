import type { Simulator } from '@shardyard/simulator';
import type { MessageView } from '../views.ts';

const MAX_ENTRIES = 500;
const MAX_SHOWN = 100;

/** Sets a value, and drops the oldest one if the map is then too large. */
export function setBounded<T>(latest: Map<string, T>, id: string, value: T): void {
  latest.set(id, value);
  if (latest.size <= MAX_ENTRIES) return;
  const [oldestId] = latest.keys();
  if (oldestId !== undefined) latest.delete(oldestId);
}

/**
 * The latest messages of the visitor's guild and of all DMs. They are copied here because the simulator keeps a limited
 * number of messages, and the demo's pings would soon replace the visitor's messages there.
 */
export class Transcript {
  readonly #simulator: Simulator;
  readonly #messages = new Map<string, MessageView>();

  constructor(simulator: Simulator, onChange: () => void) {
    const { guildId } = simulator.user;
    this.#simulator = simulator;
    simulator.feed.subscribe((change) => {
      if (!('message' in change) || (change.guildId ?? guildId) !== guildId) return;
      const { type, message } = change;
      if (type === 'message-delete') this.#messages.delete(message.id);
      else if (type === 'message-create' || this.#messages.has(message.id)) this.add(message);
      onChange();
    });
  }

  add(message: MessageView): void {
    setBounded(this.#messages, message.id, message);
  }

  of(channelId: string): MessageView[] {
    const { messages } = this.#simulator.world;
    const latest = [...this.#messages.values()].filter(({ channel_id }) => channel_id === channelId).slice(-MAX_SHOWN);
    // Reactions are not in the feed, so the simulator's own message is newer for as long as it has one.
    return latest.map((copy) => messages.get(channelId, copy.id) ?? copy);
  }

  count(channelId: string): number {
    return [...this.#messages.values()].filter(({ channel_id }) => channel_id === channelId).length;
  }
}
