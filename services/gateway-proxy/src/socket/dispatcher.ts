import { Mutex } from '@shardyard/async';

/** An event for the bot. */
export interface Dispatch {
  readonly t: string;
  /** The payload, as JSON. */
  readonly d: string;
}

/** The part of a bot's WebSocket that a dispatcher uses. */
export interface DispatchSocket {
  /** Sends the payloads in one write. */
  send(payloads: readonly string[]): void;
  /** Sends a WebSocket ping. It calls back when the pong arrives, and never if none does. */
  ping(onPong: () => void): void;
}

/** No more is sent while this much is unacknowledged. One batch may go beyond it. Characters stand in for bytes. */
const MAX_UNACKNOWLEDGED_LENGTH = 4 * 1024 * 1024;
const MAX_UNACKNOWLEDGED_EVENTS = 5_000;

/** How much had been sent at some moment. */
interface Totals {
  readonly sequence: number;
  readonly length: number;
}

/**
 * Numbers and sends the events of one session, and learns which of them the bot has received.
 *
 * Discord's protocol has no acknowledgement, so this class uses WebSocket pings, which every library answers. A pong
 * proves that the library has read the events before the ping. Most libraries answer before they run the handlers of
 * those events, so a second ping follows, and only its pong counts as the acknowledgement.
 */
export class Dispatcher {
  /** Resolves when the first event, which is READY or RESUMED, has been sent, or when the session has ended. */
  readonly started: Promise<void>;
  readonly #socket: DispatchSocket;
  readonly #signal: AbortSignal;
  readonly #sendLock = new Mutex();
  readonly #listeners = new Set<() => void>();
  /** The totals after each batch that is not acknowledged yet, oldest first. */
  #batchEnds: Totals[] = [];
  #sent: Totals;
  #acknowledged: Totals;
  #markStarted: () => void = () => {};
  #isPinging = false;
  #hasSeenPong = false;

  /** `lastSequence` is the number of the last event that the bot already has. */
  constructor(socket: DispatchSocket, lastSequence: number, signal: AbortSignal) {
    this.#socket = socket;
    this.#signal = signal;
    this.#sent = { sequence: lastSequence, length: 0 };
    this.#acknowledged = this.#sent;
    this.started = new Promise((resolve) => {
      this.#markStarted = resolve;
    });
    signal.addEventListener('abort', () => {
      this.#markStarted();
      this.#notifyListeners();
    });
  }

  get sentSequence(): number {
    return this.#sent.sequence;
  }

  get acknowledgedSequence(): number {
    return this.#acknowledged.sequence;
  }

  /** Whether the bot has acknowledged enough for more events to be sent. */
  get hasRoom(): boolean {
    return (
      this.#sent.length - this.#acknowledged.length < MAX_UNACKNOWLEDGED_LENGTH &&
      this.#sent.sequence - this.#acknowledged.sequence < MAX_UNACKNOWLEDGED_EVENTS
    );
  }

  /** Calls the listener after each acknowledgement, and when the session ends. Returns a function that removes it. */
  onAcknowledged(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Resolves when the condition is true after an acknowledgement, or when the session has ended. */
  until(condition: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const check = (): void => {
        if (!condition() && !this.#signal.aborted) return;
        removeListener();
        resolve();
      };
      const removeListener = this.onAcknowledged(check);
      check();
    });
  }

  /**
   * Sends the events, in order. `prepare` runs first, with the sequence number of the event before them, and no other
   * batch is sent meanwhile. If it returns false, nothing is sent.
   */
  send(events: readonly Dispatch[], prepare?: (lastSequence: number) => Promise<boolean>): Promise<boolean> {
    return this.#sendLock.runExclusive(async () => {
      if (prepare && !(await prepare(this.#sent.sequence))) return false;
      if (this.#signal.aborted) return false;
      let { sequence, length } = this.#sent;
      const payloads = events.map(({ t, d }) => {
        length += d.length;
        return `{"t":${JSON.stringify(t)},"s":${++sequence},"op":0,"d":${d}}`;
      });
      this.#socket.send(payloads);
      this.#sent = { sequence, length };
      this.#batchEnds.push(this.#sent);
      this.#markStarted();
      this.#askForAcknowledgement();
      return true;
    });
  }

  /** Waits until there is room, and then sends. Rejects with the signal's reason if the session ends. */
  async sendWhenRoom(events: readonly Dispatch[]): Promise<void> {
    await this.until(() => this.hasRoom);
    await this.send(events);
    this.#signal.throwIfAborted();
  }

  /** A heartbeat names the last event that the library has parsed. It counts only for a bot that answers no pings. */
  onHeartbeat(sequence: number): void {
    // A number that was never sent is left over from the library's previous session.
    if (!this.#hasSeenPong && sequence <= this.#sent.sequence) this.#acknowledge(sequence);
  }

  #askForAcknowledgement(): void {
    const { sequence } = this.#sent;
    if (this.#isPinging || sequence === this.#acknowledged.sequence || this.#signal.aborted) return;
    this.#isPinging = true;
    this.#socket.ping(() => {
      this.#hasSeenPong = true;
      this.#socket.ping(() => {
        this.#isPinging = false;
        this.#acknowledge(sequence);
        this.#askForAcknowledgement();
      });
    });
  }

  #acknowledge(sequence: number): void {
    const lastIndex = this.#batchEnds.findLastIndex((end) => end.sequence <= sequence);
    this.#acknowledged = this.#batchEnds[lastIndex] ?? this.#acknowledged;
    this.#batchEnds = this.#batchEnds.slice(lastIndex + 1);
    this.#notifyListeners();
  }

  #notifyListeners(): void {
    for (const listener of this.#listeners) listener();
  }
}
