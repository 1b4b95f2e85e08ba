/** The faults that a test can inject into new connections. */
export interface HandshakeFaults {
  /** Resets every new connection. */
  refuse: boolean;
  /** Resets new connections to the resume URL only. */
  deadResumeUrl: boolean;
  /** Delays the WebSocket upgrade. */
  upgradeDelayMs: number;
  /** Delays Hello. With `Infinity`, the connection never sends anything. */
  helloDelayMs: number;
  /** Answers the WebSocket upgrade with status 429, and asks the client to wait this long. */
  retryAfterMs: number;
  /** Delays the answer to Identify. Heartbeats are acknowledged meanwhile. */
  readyDelayMs: number;
  /** Delays the answer to Resume in the same way. */
  resumeDelayMs: number;
  /** Sends Reconnect (op 7) instead of Hello. */
  reconnectInsteadOfHello: boolean;
}

export const NO_HANDSHAKE_FAULTS: HandshakeFaults = {
  refuse: false,
  deadResumeUrl: false,
  upgradeDelayMs: 0,
  helloDelayMs: 0,
  retryAfterMs: 0,
  readyDelayMs: 0,
  resumeDelayMs: 0,
  reconnectInsteadOfHello: false,
};
