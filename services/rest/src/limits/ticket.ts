import type { CancelTimer } from '@shardyard/async';
import type { Line } from './line.ts';
import type { Applicant, Claim, Permit } from './permits.ts';

/** `behind` an earlier write to its resource, `resting` until a set time, or `queued` for the limits. */
export type TicketState = 'behind' | 'resting' | 'queued' | 'flying' | 'done';

/** One request in the scheduler, through all its tries. */
export interface Ticket extends Permit {
  readonly applicant: Applicant;
  readonly arrival: number;
  readonly deadline: number;
  claim: Claim;
  line: Line;
  state: TicketState;
  /** The claim's, or that of a more urgent write behind it. */
  priority: number;
  /** The sequence of writes that it stands in. */
  sequenceKey: string | undefined;
  sentAt: number;
  cancelDeadline: CancelTimer | undefined;
  cancelRest: CancelTimer | undefined;
}
