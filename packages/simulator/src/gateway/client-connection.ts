import type { Core } from '../core.ts';
import type { Random } from '../random.ts';
import type { SlidingCount } from '../records/sliding-count.ts';
import type { ViolationKind } from '../records/violations.ts';
import type { World } from '../world/world.ts';
import type { HandshakeFaults } from './handshake-faults.ts';
import type { IdentifyLimits } from './identify-limits.ts';
import type { Session, SessionConnection } from './session.ts';
import type { Sessions } from './sessions.ts';

/** The state that all connections share. `Gateway` implements it and documents its methods. */
export interface GatewayState {
  readonly core: Core;
  readonly world: World;
  readonly sessions: Sessions;
  readonly identifyLimits: IdentifyLimits;
  readonly random: Random;
  /** When all members of a guild were last requested, by guild id. */
  readonly allMembersRequestedAt: Map<string, number>;
  readonly handshakeFaults: HandshakeFaults;
  readonly resumeUrl: string;
  readonly resumeUrlWorks: boolean;
  readonly applicationFlags: number;
  recordPayload(op: number, data: unknown, session: Session | undefined): void;
  resetToken(): void;
}

/**
 * What the handlers of Identify, Resume and the gateway commands need from a connection. `Connection` implements it and
 * documents its members.
 */
export interface ClientConnection extends SessionConnection {
  readonly gateway: GatewayState;
  readonly onResumeUrl: boolean;
  readonly presenceUpdates: SlidingCount;
  invalidated: boolean;
  closeForViolation(code: number, kind: ViolationKind, detail: string): void;
  recordViolation(kind: ViolationKind, detail: string): void;
  invalidate(resumable: boolean): void;
  answerHandshake(delayMs: number, answer: () => void): void;
}
