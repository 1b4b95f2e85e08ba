import type { CancelTimer, Clock } from '@shardyard/async';
import type { Change, Simulator } from '@shardyard/simulator';
import { GatewayIntentBits } from 'discord-api-types/v10';
import type { DemoCounts } from '../views.ts';

const INTERVAL_MS = 100;
const OVERDUE_MS = 60_000;
/** No more pings are sent while this many are unanswered. The bot may be down. */
const MAX_UNANSWERED = 2_000;

/**
 * Sends "ping" in every guild except the visitor's, and matches the bot's replies to the pings by message id. The
 * counts show the visitor whether killing a process loses or repeats an event.
 */
export class Pings {
  readonly #simulator: Simulator;
  readonly #clock: Clock;
  readonly #channelIds: readonly string[];
  /** When each unanswered ping was sent, by message id. */
  readonly #unanswered = new Map<string, number>();
  #sent = 0;
  #answeredTwice = 0;
  #isSending: boolean;
  #answersPings = false;
  #hasViewers = false;
  #cancelTimer: CancelTimer | undefined;

  constructor(simulator: Simulator, clock: Clock, isSending: boolean) {
    const { world, feed } = simulator;
    this.#simulator = simulator;
    this.#clock = clock;
    this.#isSending = isSending;
    this.#channelIds = world.guildIds.slice(1).flatMap((guildId) => world.textChannelIds(guildId));
    feed.subscribe((change) => this.#recordReply(change));
  }

  setSending(isSending: boolean): void {
    this.#isSending = isSending;
    this.#schedule();
  }

  setHasViewers(hasViewers: boolean): void {
    this.#hasViewers = hasViewers;
    this.#schedule();
  }

  count(): Omit<DemoCounts, 'identifies' | 'resumes' | 'violations'> {
    const now = this.#clock.now();
    return {
      answersPings: this.#answersPings,
      readsMessages: this.#readsMessages(),
      isSending: this.#isSending,
      sent: this.#sent,
      answered: this.#sent - this.#unanswered.size,
      overdue: [...this.#unanswered.values()].filter((sentAt) => this.#answersPings && now - sentAt > OVERDUE_MS)
        .length,
      answeredTwice: this.#answeredTwice,
    };
  }

  #readsMessages(): boolean {
    return this.#simulator.gateway.sessions().some(({ intents }) => intents & GatewayIntentBits.MessageContent);
  }

  #schedule(): void {
    this.#cancelTimer?.();
    if (!this.#isSending || !this.#hasViewers) return;
    this.#cancelTimer = this.#clock.after(INTERVAL_MS, () => {
      this.#send();
      this.#schedule();
    });
  }

  #send(): void {
    const { stats, settings, user, applicationId } = this.#simulator;
    // The first ping finds out whether the bot answers pings at all.
    const maxUnanswered = this.#answersPings ? MAX_UNANSWERED : 1;
    // Discord does not deliver events from before a shard's first session, so an earlier ping would count as lost.
    if (stats.identifies < settings.shards || this.#unanswered.size >= maxUnanswered) return;
    const channelId = this.#channelIds[this.#sent % this.#channelIds.length];
    this.#sent++;
    const ping = user.with({ channelId }).say(this.#readsMessages() ? 'ping' : `<@${applicationId}> ping`);
    this.#unanswered.set(ping.id, this.#clock.now());
  }

  #recordReply(change: Change): void {
    if (change.type !== 'message-create' || !change.fromBot) return;
    const { channel_id, message_reference, referenced_message } = change.message;
    // The visitor's own ping counts too, because a bot of their own gets none from the crowd at first.
    if (change.guildId && referenced_message?.content === 'ping') this.#answersPings = true;
    const pingId = message_reference?.message_id;
    if (!pingId || !this.#channelIds.includes(channel_id)) return;
    this.#answersPings = true;
    const isFirstReply = this.#unanswered.delete(pingId);
    if (!isFirstReply) this.#answeredTwice++;
  }
}
