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
  /** Delays READY and everything after it. */
  readyDelayMs: number;
  /** Sends Reconnect (op 7) instead of Hello. */
  reconnectInsteadOfHello: boolean;
}

export const NO_HANDSHAKE_FAULTS: HandshakeFaults = {
  refuse: false,
  deadResumeUrl: false,
  upgradeDelayMs: 0,
  helloDelayMs: 0,
  readyDelayMs: 0,
  reconnectInsteadOfHello: false,
};
