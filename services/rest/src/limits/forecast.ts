import type { Line } from './line.ts';
import type { Ticket } from './ticket.ts';

export interface Forecast {
  /** The request cannot go before this. It may go later. */
  readonly at: number;
  readonly isGlobal: boolean;
}

function countBefore(ticket: Ticket, line: Line): number {
  let count = 0;
  for (const { priority, arrival } of line.waiting) {
    if (priority > ticket.priority || (priority === ticket.priority && arrival < ticket.arrival)) count++;
  }
  return count;
}

/** Lines take turns, so each one that is ready sends about as many before the ticket as its own line does. */
function countInLane(ticket: Ticket, aheadInLine: number): number {
  let count = aheadInLine;
  for (const line of ticket.line.lane.ready.items()) {
    const priority = line.queue.first?.priority ?? Number.NEGATIVE_INFINITY;
    if (line !== ticket.line && priority >= ticket.priority) count += Math.min(line.queue.size, aheadInLine + 1);
  }
  return count;
}

export function forecast(ticket: Ticket, now: number, replicas: number): Forecast {
  const { line } = ticket;
  const ahead = countBefore(ticket, line);
  const inLine = line.turnAt(ahead, now, replicas);
  const inLane = line.lane.turnAt(countInLane(ticket, ahead), now, replicas);
  return { at: Math.max(inLine, inLane), isGlobal: inLane > inLine };
}

/** A quick test that spares most requests the counting: would it be in time even as the very last? */
export function isInTimeAsLast({ line, deadline }: Ticket, now: number, replicas: number): boolean {
  return (
    line.turnAt(line.waiting.size - 1, now, replicas) <= deadline &&
    line.lane.turnAt(line.lane.waiting - 1, now, replicas) <= deadline
  );
}

/** The waiting tickets of a line that cannot go before their deadlines, each with the earliest time it could. */
export function findLate(line: Line, notBefore: number, now: number, replicas: number): [Ticket, number][] {
  const late: [Ticket, number][] = [];
  const inOrder = [...line.waiting].sort((a, b) => b.priority - a.priority || a.arrival - b.arrival);
  for (const [index, ticket] of inOrder.entries()) {
    const at = Math.max(notBefore, line.turnAt(index - late.length, now, replicas));
    if (at > now && at > ticket.deadline) late.push([ticket, at]);
  }
  return late;
}
