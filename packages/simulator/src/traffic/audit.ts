export interface AuditResult {
  readonly sent: number;
  /** How many different numbered messages were seen. */
  readonly received: number;
  readonly lost: number;
  readonly doubled: number;
  /** How many messages were first seen after a later message of the same guild. */
  readonly outOfOrder: number;
}

export interface NumberedMessage {
  readonly guild_id?: string | undefined;
  readonly nonce?: string | number | undefined;
}

/** Generated traffic puts each message's number in its nonce, such as `n42`. */
const NUMBERED_NONCE = /^n(\d+)$/;

/** Returns the number of a generated message within its guild, starting at 1. Other messages have no number. */
function numberOf(message: NumberedMessage): number | undefined {
  const digits = typeof message.nonce === 'string' ? NUMBERED_NONCE.exec(message.nonce)?.[1] : undefined;
  return digits === undefined ? undefined : Number(digits);
}

interface GuildProgress {
  /** Every number up to this one was seen. */
  completeUpTo: number;
  highest: number;
  /** The numbers that were seen after a gap. */
  readonly afterGap: Set<number>;
}

/**
 * Compares the numbered messages that a consumer received with those that the simulator sent, to find lost, duplicated
 * and reordered ones. It stores single numbers only after a gap, so it needs little memory.
 */
export class Audit {
  readonly #sent: ReadonlyMap<string, number>;
  readonly #progressByGuild = new Map<string, GuildProgress>();
  #doubled = 0;
  #outOfOrder = 0;

  constructor(sent: ReadonlyMap<string, number>) {
    this.#sent = sent;
  }

  /** Records a received message. Pass the `d` of each MESSAGE_CREATE, in the order in which the consumer got them. */
  see(message: NumberedMessage): void {
    const number = numberOf(message);
    if (number !== undefined && message.guild_id) this.record(message.guild_id, number);
  }

  record(guildId: string, number: number): void {
    if (!(number >= 1 && number <= (this.#sent.get(guildId) ?? 0))) {
      throw new RangeError(`The simulator never sent message ${number} of guild ${guildId}.`);
    }
    const progress = this.#progressByGuild.get(guildId) ?? { completeUpTo: 0, highest: 0, afterGap: new Set() };
    this.#progressByGuild.set(guildId, progress);
    if (number <= progress.completeUpTo || progress.afterGap.has(number)) {
      this.#doubled++;
      return;
    }
    if (number < progress.highest) this.#outOfOrder++;
    progress.highest = Math.max(progress.highest, number);
    progress.afterGap.add(number);
    // This number may have closed a gap. Each pass removes the next number from the set, if that number is there.
    while (progress.afterGap.delete(progress.completeUpTo + 1)) progress.completeUpTo++;
  }

  result(): AuditResult {
    const sent = [...this.#sent.values()].reduce((sum, count) => sum + count, 0);
    const received = [...this.#progressByGuild.values()].reduce(
      (sum, guild) => sum + guild.completeUpTo + guild.afterGap.size,
      0,
    );
    return { sent, received, lost: sent - received, doubled: this.#doubled, outOfOrder: this.#outOfOrder };
  }
}
