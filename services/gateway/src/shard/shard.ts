import { Notify, pause, retry, withTimeout } from '@shardyard/async';
import type { Lease } from '@shardyard/coordination';
import type { ShardReport, ShardSet, ShardStage } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { MemberCollector } from '../commands/member-collector.ts';
import { Outbox } from '../commands/outbox.ts';
import { Field, MAX_DEPTH, type Scanner } from '../frames/scanner.ts';
import { Connection } from './connection.ts';
import { CloseCode, type Ending, isAboutShardCount } from './endings.ts';
import { Journal } from './journal.ts';
import { Reconnects } from './reconnects.ts';
import type { ShardRole, ShardSurroundings } from './surroundings.ts';
import { Turn } from './turn.ts';
import { Vitals } from './vitals.ts';

const POLL_MS = { redis: 100, other: 1_000 };
/** These two together fit into a drain. */
const READY_LIMIT_MS = 4_000;
const HANDOVER_LIMIT_MS = 4_000;

/** Keeps one shard connected for as long as its lease lasts. */
export class Shard {
  readonly id: number;
  readonly set: ShardSet;
  readonly outbox: Outbox;
  readonly members: MemberCollector;
  readonly journal: Journal;
  readonly #around: ShardSurroundings;
  readonly #lease: Lease;
  readonly #turn: Turn;
  readonly #reconnects: Reconnects;
  readonly #vitals = new Vitals();
  readonly #bell = new Notify();
  readonly #stopping = new AbortController();
  readonly #heldSince: number;
  #stage: ShardStage = 'claiming';
  #connection: Connection | undefined;
  #ownRefusal: Ending | undefined;
  #mustClaim = true;

  constructor(around: ShardSurroundings, lease: Lease, set: ShardSet, id: number) {
    const { clock } = around.link;
    this.id = id;
    this.set = set;
    this.#around = around;
    this.#lease = lease;
    this.#heldSince = clock.now();
    this.#reconnects = new Reconnects(clock, around.settings.random);
    this.#turn = new Turn(
      // The address comes first, so that the permit does not run out meanwhile.
      (signal) => around.gatewayUrl(signal).then(() => around.permits.acquire(id, signal)),
      () => this.#handlePermit(),
    );
    this.journal = new Journal({
      appender: around.appender,
      lease,
      set,
      shardId: id,
      isStandby: () => this.role !== 'live' && this.role !== 'leaving',
      onRefused: (verdict) => this.#handleRefusedWrite(verdict),
      onLoss: (kind, reason) => this.#recordLoss(kind, reason),
    });
    this.outbox = new Outbox(clock, this.journal, () => around.presenceOf(id));
    this.members = new MemberCollector(clock, this.outbox, around.chunkAllowance);
  }

  get role(): ShardRole {
    return this.#around.roleOf(this.set);
  }

  get stage(): ShardStage {
    if (this.#stage !== 'connecting' || !this.#connection?.wasGreeted) return this.#stage;
    return this.#connection.sessionId ? 'resuming' : 'identifying';
  }

  /** Why it must not identify, if it must not. */
  get refusal(): Ending | undefined {
    return this.#ownRefusal ?? (this.journal.note.session ? undefined : this.#around.refusal);
  }

  get isStopping(): boolean {
    return this.#stopping.signal.aborted;
  }

  report(): ShardReport {
    const { guilds, guildsLoading } = this.journal.note;
    const { role, stage, refusal } = this;
    return {
      id: this.id,
      ...this.set,
      standby: role === 'standby' || role === 'arriving',
      stage,
      problem: refusal?.detail ?? (stage === 'queued' ? this.#around.permits.problem : undefined),
      refusedWith: refusal?.code,
      sequence: this.journal.sequence,
      guilds,
      guildsLoading,
      ...this.#vitals.report(),
      sendBudget: this.outbox.budget,
      queuedCommands: this.outbox.queued,
      reconnects: this.#reconnects.count,
    };
  }

  reconnect(): void {
    this.#connection?.end({ reason: 'requested', next: 'resume' });
    this.#bell.notify();
  }

  /** Only a request with no condition, as an operator makes it, tries again after a refusal. */
  identify(unlessSince: number | undefined): void {
    if (unlessSince === undefined) {
      this.#ownRefusal = undefined;
      this.#around.refusal = undefined;
      this.#bell.notify();
    }
    const { session } = this.journal.note;
    if (!session || session.startedAt > (unlessSince ?? session.startedAt)) return;
    this.journal.revise({ wantsIdentify: true });
    this.journal.checkpoint();
    this.#turn.ask();
  }

  /** Resolves with the session's start once all that Discord has sent so far is in Redis, or else with undefined. */
  async catchUp(): Promise<number | undefined> {
    const isStored = (await this.#connection?.catchUp()) && (await this.journal.flush());
    return isStored ? this.journal.note.session?.startedAt : undefined;
  }

  async run(): Promise<void> {
    const { signal } = this.#stopping;
    this.#lease.signal.addEventListener('abort', () => this.#leave());
    try {
      while (!signal.aborted && !this.#lease.signal.aborted) await this.#step();
    } catch (error) {
      if (error !== signal.reason) throw error;
    } finally {
      this.#stop();
      const leaving = Promise.all([this.#save(), this.#connection?.whenClosed()]);
      // What is not stored by then, the next holder gets from Discord.
      await withTimeout(this.#around.link.clock, HANDOVER_LIMIT_MS, 'Handing over', leaving).catch(() => {});
      this.journal.close();
    }
  }

  /** A refused write can be the first sign that the lease is lost, before its pool knows. */
  async #save(): Promise<void> {
    if (this.#lease.isLost() || !(await this.journal.flush())) await this.journal.bequeath();
  }

  /** Does the next thing that stands between the shard and a connection. Each wait can change what that is. */
  async #step(): Promise<void> {
    const { backpressure, settings } = this.#around;
    // Without the lease, a resume would take the session away from its new holder.
    if (!this.#lease.isHeld() || !backpressure.hasRoom) return this.#wait('waiting-for-redis', POLL_MS.redis);
    if (this.#mustClaim) return this.#claim();
    const { session, wantsIdentify } = this.journal.note;
    if (!this.refusal && (!session || wantsIdentify || session.intents !== settings.intents)) this.#turn.ask();
    else this.#turn.giveUp();
    if (this.refusal) return this.#wait('failed', POLL_MS.other);
    if (!session && !this.#turn.isGranted) return this.#waitForTurn();

    this.#stage = 'connecting';
    if (this.#turn.isGranted)
      this.#dropSession(wantsIdentify ? 'It was told to identify.' : 'The intents have changed.');
    const resumeUrl = this.#reconnects.shunsResumeUrl ? '' : this.journal.note.session?.resumeUrl;
    const url = resumeUrl || (await this.#around.gatewayUrl(this.#stopping.signal));
    if (!this.isStopping && !this.#mustClaim) await this.#afterEnding(await this.#connect(url));
  }

  async #claim(): Promise<void> {
    const { link } = this.#around;
    const onFailure = (error: unknown): void => logRedisError(link, error, 'claiming a shard');
    if (this.#stage !== 'queued') this.#stage = 'claiming';
    const isOurs = await retry(() => this.journal.claim(), {
      clock: link.clock,
      signal: this.#stopping.signal,
      onFailure,
    });
    this.#mustClaim = false;
    if (!isOurs) this.#stop();
  }

  async #waitForTurn(): Promise<void> {
    const { clock, leaseTtlMs } = this.#around.link;
    await this.#wait('queued', POLL_MS.other);
    // If Redis has lost its data, the last holder leaves its session behind only once it has noticed.
    if (this.journal.note.revision === 0 && clock.now() - this.#heldSince < leaseTtlMs) this.#mustClaim = true;
  }

  async #connect(url: string): Promise<Ending> {
    const { session } = this.journal.note;
    const connection = new Connection({
      ...this.#around.settings,
      url,
      shard: [this.id, this.set.count],
      traffic: this.#vitals,
      presence: () => this.outbox.presenceForIdentify(),
      mayAuthenticate: () => this.#lease.isHeld() && (session !== undefined || this.#turn.isGranted),
      onDispatch: (frame) => this.#handleDispatch(connection, frame),
      onLatency: (ms) => {
        this.#vitals.addLatency(ms);
        this.#around.onLatency(ms);
      },
    });
    this.#connection = connection;
    connection.start(session && { id: session.id, sequence: this.journal.sequence });
    const ending = await connection.ended;
    if (this.#stage === 'connecting' && !session) this.#turn.giveUp();
    this.#stage = 'backing-off';
    this.outbox.detach();
    return ending;
  }

  async #afterEnding(ending: Ending): Promise<void> {
    const { log } = this.#around.link;
    if (this.isStopping) return;
    const details = { shard: this.id, shards: this.set.count, reason: ending.reason };
    if (ending.next === 'fail') {
      if (isAboutShardCount(ending.code)) this.#ownRefusal = ending;
      else this.#around.refusal = ending;
      this.#dropSession(`Discord closed it with ${ending.code}.`);
      log.error(details, ending.detail ?? '');
      return;
    }
    const { sequence, note } = this.journal;
    const next = this.#reconnects.after(ending, this.#connection?.wasGreeted === true, note.session && sequence);
    if (next.dropsSession) this.#dropSession(`Its session could not be resumed (${ending.detail ?? ending.reason}).`);
    this.#around.onReconnect(ending.reason);
    log[next.isTrouble ? 'warn' : 'info']({ ...details, detail: ending.detail }, 'A shard is reconnecting.');
    await this.#wait('backing-off', next.pauseMs);
  }

  #handleDispatch(connection: Connection, frame: Scanner): void {
    const { journal } = this;
    const type = this.#around.eventTypes.of(frame);
    const sequence = frame.wholeNumber(Field.s);
    const name = type?.name;
    if (name === 'READY') journal.begin(frame, this.#around.settings.intents);
    if (sequence > journal.sequence) {
      const isSound = type !== undefined && !frame.isTooDeep;
      journal.record(isSound ? type : undefined, frame, sequence);
      connection.previousSequenceNumber = sequence;
      if (isSound) type.counter.add();
      else this.#recordLoss('unreadable-event', `An event had no name, or was nested over ${MAX_DEPTH} levels deep.`);
      if (name === 'GUILD_MEMBERS_CHUNK' || name === 'RATE_LIMITED') this.members.take(name, frame);
    } else if (sequence < 0 && name !== 'RESUMED') {
      this.#recordLoss('unreadable-event', 'An event had no sequence number.');
    }
    if (this.#stage === 'connecting' && (name === 'READY' || name === 'RESUMED')) this.#becomeReady(connection);
    this.#around.backpressure.check(connection);
  }

  #becomeReady(connection: Connection): void {
    const isResumed = connection.sessionId !== undefined;
    this.#stage = 'ready';
    connection.markReady();
    if (!isResumed) this.#turn.giveUp();
    this.#reconnects.markReady();
    this.outbox.attach(connection);
    this.#around.onSession(isResumed ? 'resume' : 'identify');
    const details = { shard: this.id, shards: this.set.count, guilds: this.journal.note.guilds };
    this.#around.link.log.info(details, isResumed ? 'A shard has resumed.' : 'A shard is ready.');
    if (this.#lease.signal.aborted) this.#stop();
  }

  /** A session that still runs has gone on until now, and stays if a new one would be refused. */
  #handlePermit(): void {
    if (this.#around.refusal) {
      this.#turn.giveUp();
      return;
    }
    this.#connection?.end({ reason: 'requested', next: 'resume' }, CloseCode.endSession);
    this.#bell.notify();
  }

  #handleRefusedWrite(verdict: 'fenced' | 'behind' | 'retired'): void {
    if (verdict === 'fenced') this.#stop();
    else if (verdict === 'behind') {
      this.#mustClaim = true;
      this.#connection?.end({ reason: 'redis-lost-writes', next: 'resume' });
    } else if (this.role === 'live') {
      this.#recordLoss('stale-shard-plan', 'Redis has a newer set of shards than its plan. Run `shardyard reshard`.');
    }
  }

  #dropSession(why: string): void {
    if (!this.journal.note.session) return;
    this.journal.revise({ session: undefined, wantsIdentify: false });
    this.journal.checkpoint();
    this.members.abandon();
    this.#recordLoss('session-lost', `${why} Events between that session and the next are missed.`);
  }

  #recordLoss(kind: string, reason: string): void {
    const { role } = this;
    if (role !== 'standby' && role !== 'retired') this.#around.recordLoss(kind, `Shard ${this.id}: ${reason}`);
  }

  #wait(stage: ShardStage, limitMs: number): Promise<void> {
    this.#stage = stage;
    return this.#bell.wait(this.#around.link.clock, limitMs, this.#stopping.signal);
  }

  /** An identify that has been sent is spent, so its session is awaited and passed on to the next holder. */
  #leave(): void {
    if (this.stage !== 'identifying' || this.#lease.isLost() || this.role === 'retired') this.#stop();
    else void pause(this.#around.link.clock, READY_LIMIT_MS, this.#stopping.signal).then(() => this.#stop());
  }

  #stop(): void {
    this.#stopping.abort();
    const code = this.role === 'retired' ? CloseCode.endSession : CloseCode.keepSession;
    this.#connection?.end({ reason: 'stopping', next: 'resume' }, code);
    this.#turn.giveUp();
    this.outbox.close();
    this.members.abandon();
  }
}
