// Reads the text of a partition's event log, which lua/lib/overlap-filter.lua writes. overlap-step.ts explains the log.
import { OverlapStep } from './overlap-step.ts';

/** The first letter of a digest says what it was made from. No other digest begins with these letters. */
export const DigestPrefix = { interaction: 'i', message: 'm' } as const;
/** The first word of an event's line. */
export const LoggedSet = { old: 'o', new: 'n' } as const;

export interface LoggedEvent {
  /** A short hash that is the same for both sets' copies of an event. */
  readonly digest: string;
  /** The number of rounds that had ended when the event arrived. */
  readonly round: number;
  /** When Redis received the event, in Unix milliseconds. */
  readonly arrivedAt: number;
}

/**
 * Events that both sets receive in the same order. They are a guild's events, or those of a channel or user if there is
 * no guild. Each interaction is a sequence of its own, because its id is enough to recognize it.
 */
export interface Sequence {
  readonly routingId: number;
  readonly old: LoggedEvent[];
  readonly new: LoggedEvent[];
}

export interface EventLog {
  readonly sequences: readonly Sequence[];
  /** The new set's events, in the order of the partition's list of held events. */
  readonly held: readonly LoggedEvent[];
  /** The number of rounds that have ended. */
  readonly rounds: number;
  /** Whether a gateway of an earlier release has written to the log. Its lines cannot be compared with ours. */
  readonly hasForeignLines: boolean;
}

export function parseEventLog(lines: readonly string[]): EventLog {
  const sequences = new Map<string, Sequence>();
  const held: LoggedEvent[] = [];
  let rounds = 0;
  let hasForeignLines = false;
  for (const line of lines) {
    const [kind, routingId = '', digest = '', arrivedAt] = line.split(' ');
    if (kind === OverlapStep.round) rounds++;
    else if (kind !== LoggedSet.old && kind !== LoggedSet.new) hasForeignLines = true;
    else {
      const key = digest.startsWith(DigestPrefix.interaction) ? digest : routingId;
      const sequence = sequences.get(key) ?? { routingId: Number(routingId), old: [], new: [] };
      sequences.set(key, sequence);
      const event = { digest, round: rounds, arrivedAt: Number(arrivedAt) };
      (kind === LoggedSet.old ? sequence.old : sequence.new).push(event);
      if (kind === LoggedSet.new) held.push(event);
    }
  }
  return { sequences: [...sequences.values()], held, rounds, hasForeignLines };
}
