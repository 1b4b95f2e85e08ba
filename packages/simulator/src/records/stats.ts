export class Stats {
  /** WebSocket handshakes tried, refused ones included. */
  connections = 0;
  /** Identify payloads received, refused ones included. */
  identifies = 0;
  /** Resumes that succeeded. */
  resumes = 0;
  failedResumes = 0;
  heartbeats = 0;
  /** Dispatches numbered in any session, replays not counted. */
  dispatches = 0;
  replayed = 0;
  /** Events that no session of the bot was there to receive. */
  undelivered = 0;
  requests = 0;
  /** Answers with status 429, of any scope, injected ones included. */
  rateLimited = 0;
  /** The 429s that earlier answers or the known global limit had announced. */
  foretold429s = 0;
  /** 401, 403 and unshared 429 answers. */
  invalidRequests = 0;
  /** Messages that bots created. */
  botMessages = 0;
  /** Creates that `enforce_nonce` answered with an earlier message. */
  nonceRepeats = 0;
}
