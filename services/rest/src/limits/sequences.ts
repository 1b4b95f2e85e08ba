import type { Ticket } from './ticket.ts';

/** Keeps writes to one resource in order. Only the first of each sequence may go, since jitter reorders the rest. */
export class Sequences {
  readonly #byKey = new Map<string, Ticket[]>();

  has(key: string): boolean {
    return this.#byKey.has(key);
  }

  /** Returns the first of the sequence. Earlier writes take on the newcomer's priority, as it cannot pass them. */
  join(ticket: Ticket, key: string): Ticket {
    ticket.sequenceKey = key;
    const sequence = this.#byKey.get(key);
    if (!sequence) {
      this.#byKey.set(key, [ticket]);
      return ticket;
    }
    for (let index = sequence.length - 1; index >= 0; index--) {
      const earlier = sequence[index] as Ticket;
      if (earlier.priority >= ticket.priority) break;
      earlier.priority = ticket.priority;
    }
    sequence.push(ticket);
    return sequence[0] as Ticket;
  }

  /** Returns the ticket that has become the first, if any has. */
  leave(ticket: Ticket): Ticket | undefined {
    const key = ticket.sequenceKey;
    const sequence = key === undefined ? undefined : this.#byKey.get(key);
    if (key === undefined || !sequence) return undefined;
    ticket.sequenceKey = undefined;
    const index = sequence.indexOf(ticket);
    sequence.splice(index, 1);
    if (sequence.length === 0) this.#byKey.delete(key);
    return index === 0 ? sequence[0] : undefined;
  }
}
