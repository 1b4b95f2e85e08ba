/** Counters of what the simulator has received and sent. Tests read them as `sim.stats`. */
export class Stats {
  /** Attempted WebSocket handshakes, including refused ones. */
  connections = 0;
  /** Received Identify payloads, including refused ones. */
  identifies = 0;
  /** Resumes that succeeded. */
  resumes = 0;
  failedResumes = 0;
  heartbeats = 0;
  /** Events that got a sequence number in any session. Replays are not counted. */
  dispatches = 0;
  replayed = 0;
  /** Events that were not sent because the bot had no session for their shard. */
  undelivered = 0;
  requests = 0;
  /** Responses with status 429, of any scope, including injected ones. */
  rateLimited = 0;
  /** The 429s that the client could have predicted from earlier responses or from the global limit. */
  foretold429s = 0;
  /** Responses with status 401 or 403, and with 429 unless its scope is `shared`. */
  invalidRequests = 0;
  /** Messages that bots created. */
  botMessages = 0;
  /** Create Message requests that got an earlier message back because of `enforce_nonce`. */
  nonceRepeats = 0;
}
