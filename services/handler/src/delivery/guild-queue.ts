import type { PendingEntry } from '@shardyard/broker';
import type { Received } from './received.ts';
import type { Scheduler, Startable } from './scheduler.ts';
import type { Trial } from './trials.ts';

export interface Job extends PendingEntry {
  readonly event: Received;
  /** Set once a redelivered event has been cleared to start. */
  trial?: Trial;
}

/** What all lanes of a process hold between them. */
export interface ReadAhead {
  count: number;
  bytes: number;
  /** Entries of which only the id is held. */
  shelved: number;
}

/** The partition that a lane belongs to. */
export interface LaneOwner {
  readonly scheduler: Scheduler;
  readonly readAhead: ReadAhead;
  /** If not, it calls `consider` on its lanes once it may again. */
  mayStart(): boolean;
  /** Resolves once a redelivered event may start, or with undefined if it never will here. */
  clear(job: Job): Promise<Trial | undefined>;
  /** Reads the first `covered` of the entries again. Undefined once the partition is being handed over. */
  fetch(claims: readonly PendingEntry[]): Promise<{ covered: number; jobs: Job[] } | undefined>;
  start(job: Job, lane: Lane): void;
  /** Counts the lanes that wait for nothing but the scheduler. */
  changeReady(by: number): void;
  forget(lane: Lane): void;
}

const PER_GUILD = { count: 512, bytes: 1024 * 1024 };
const PER_PROCESS = { count: 20_000, bytes: 32 * 1024 * 1024 };
const FETCH_COUNT = 128;

const sizeOf = ({ event }: Job): number => event.json.length + event.note.length;

/**
 * One guild's events, waiting to start in order. Past its share of memory it shelves them: it keeps only their ids
 * and reads them again when their turn nears. So reading goes on for the other guilds however slow this one is.
 */
export class Lane implements Startable {
  readonly key: string;
  readonly #owner: LaneOwner;
  readonly #jobs: Job[] = [];
  readonly #shelved: PendingEntry[] = [];
  #bytes = 0;
  #running = 0;
  #state: 'idle' | 'ready' | 'clearing' | 'fetching' | 'closed' = 'idle';

  constructor(key: string, owner: LaneOwner) {
    this.key = key;
    this.#owner = owner;
  }

  get hasShelved(): boolean {
    return this.#shelved.length > 0;
  }

  add(job: Job): void {
    const { readAhead } = this.#owner;
    const isFull =
      this.#jobs.length >= PER_GUILD.count ||
      this.#bytes >= PER_GUILD.bytes ||
      readAhead.count >= PER_PROCESS.count ||
      readAhead.bytes >= PER_PROCESS.bytes;
    if (isFull || this.hasShelved) {
      this.#shelved.push({ id: job.id, attempt: job.attempt });
      readAhead.shelved++;
    } else this.#hold(job);
    this.consider();
  }

  /** A running event has taken or freed a slot. */
  changeUsed(by: number): void {
    this.#running += by;
    this.#owner.scheduler.changeUsed(by);
    if (by < 0) this.consider();
  }

  /** Takes the next step, if there is one. */
  consider(): void {
    if (this.#state !== 'idle' || this.#running >= this.#owner.scheduler.perGuild) return;
    const [next] = this.#jobs;
    if (!next) {
      if (this.hasShelved) void this.#fetch();
      else if (this.#running === 0) this.#owner.forget(this);
    } else if (next.attempt > 1 && !next.trial) void this.#clear(next);
    else {
      this.#state = 'ready';
      this.#owner.changeReady(1);
      this.#owner.scheduler.add(this);
    }
  }

  startNext(): void {
    if (this.#state !== 'ready') return;
    this.#state = 'idle';
    this.#owner.changeReady(-1);
    const job = this.#owner.mayStart() ? this.#jobs.shift() : undefined;
    if (!job) return;
    this.#account(job, -1);
    this.#owner.start(job, this);
    this.consider();
  }

  /** Starts nothing more. Returns what it had not started. */
  close(): (PendingEntry & Pick<Job, 'trial'>)[] {
    this.#state = 'closed';
    for (const job of this.#jobs) this.#account(job, -1);
    this.#owner.readAhead.shelved -= this.#shelved.length;
    return [...this.#jobs.splice(0), ...this.#shelved.splice(0)];
  }

  #hold(job: Job): void {
    this.#jobs.push(job);
    this.#account(job, 1);
  }

  #account(job: Job, sign: 1 | -1): void {
    const bytes = sign * sizeOf(job);
    this.#bytes += bytes;
    this.#owner.readAhead.bytes += bytes;
    this.#owner.readAhead.count += sign;
  }

  async #clear(job: Job): Promise<void> {
    this.#state = 'clearing';
    const trial = await this.#owner.clear(job);
    if (this.#state !== 'clearing') return trial?.leave();
    if (trial) job.trial = trial;
    else this.#account(this.#jobs.shift() ?? job, -1);
    this.#state = 'idle';
    this.consider();
  }

  async #fetch(): Promise<void> {
    const { readAhead, scheduler } = this.#owner;
    const isTight = readAhead.count >= PER_PROCESS.count || readAhead.bytes >= PER_PROCESS.bytes;
    this.#state = 'fetching';
    const count = isTight ? Math.min(FETCH_COUNT, scheduler.perGuild - this.#running) : FETCH_COUNT;
    const fetched = await this.#owner.fetch(this.#shelved.slice(0, count));
    if (!fetched || this.#state !== 'fetching') return;
    readAhead.shelved -= this.#shelved.splice(0, fetched.covered).length;
    for (const job of fetched.jobs) this.#hold(job);
    this.#state = 'idle';
    this.consider();
  }
}
