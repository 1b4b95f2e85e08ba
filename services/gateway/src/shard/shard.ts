import { type Appender, type Lease, type Link, logRetry } from '@shardyard/broker';
import type { Presence, ShardReport, ShardSet, ShardStage } from '@shardyard/gateway-client';
import { Doorbell, pause, retry, withTimeout } from '@shardyard/timing';
import { type ChunkAllowance, MemberCollector } from '../commands/member-collector.ts';
import { Outbox } from '../commands/outbox.ts';
import type { EventTypes } from '../frames/event-types.ts';
import { Field, MAX_DEPTH, type Scanner } from '../frames/scanner.ts';
import type { Backpressure } from './backpressure.ts';
import { Connection, type ConnectionSettings } from './connection.ts';
import { CloseCode, type Ending, isAboutShardCount } from './endings.ts';
import { Journal } from './journal.ts';
import type { Permit, PermitSource } from './permits.ts';
import { Reconnects } from './reconnects.ts';
import { Vitals } from './vitals.ts';

/**
 * `standby`: its set waits to take over. `arriving`: it is taking over. `leaving`: another set waits to replace it.
 * `retired`: its set is gone.
 */
export type ShardRole = 'live' | 'standby' | 'arriving' | 'leaving' | 'retired';

/** What all the shards of one instance share. */
export interface ShardSurroundings {
  readonly link: Link;
  readonly settings: ConnectionSettings;
  readonly appender: Appender;
  readonly backpressure: Backpressure;
  readonly eventTypes: EventTypes;
  readonly permits: PermitSource;
  readonly chunkAllowance: ChunkAllowance;
  gatewayUrl(signal: AbortSignal): Promise<string>;
  presenceOf(shardId: number): Presence;
  roleOf(set: ShardSet): ShardRole;
  recordLoss(kind: string, reason: string): void;
  onReconnect(reason: string): void;
  onSession(how: 'identify' | 'resume'): void;
  onLatency(ms: number): void;
  /** A refusal that would hit any shard of this instance, so that no other spends an identify on it. */
  refusal: Ending | undefined;
}

const POLL_MS = 100;
const FAILED_POLL_MS = 1_000;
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
  readonly #reconnects: Reconnects;
  readonly #vitals = new Vitals();
  readonly #bell = new Doorbell();
  readonly #stopping = new AbortController();
  #stage: ShardStage = 'claiming';
  #connection: Connection | undefined;
  #failure: Ending | undefined;
  #mustClaim = true;
  #permit: Permit | undefined;
  #permitRequest: Promise<void> | undefined;

  constructor(around: ShardSurroundings, lease: Lease, set: ShardSet, id: number) {
    this.id = id;
    this.set = set;
    this.#around = around;
    this.#lease = lease;
    this.#reconnects = new Reconnects(around.link.clock, around.settings.random);
    this.journal = new Journal({
      appender: around.appender,
      lease,
      set,
      shardId: id,
      isStandby: () => this.role !== 'live' && this.role !== 'leaving',
      onRefused: (verdict) => this.#handleRefusedWrite(verdict),
      onLoss: (kind, reason) => this.#recordLoss(kind, reason),
    });
    this.outbox = new Outbox(around.link.clock, this.journal, () => around.presenceOf(id));
    this.members = new MemberCollector(around.link.clock, this.outbox, around.chunkAllowance);
  }

  get role(): ShardRole {
    return this.#around.roleOf(this.set);
  }

  get stage(): ShardStage {
    return this.#stage === 'connecting' && this.#connection?.wasGreeted
      ? this.#permit
        ? 'identifying'
        : 'resuming'
      : this.#stage;
  }

  get refusedWith(): number | undefined {
    return this.#failure?.code;
  }

  get isStopping(): boolean {
    return this.#stopping.signal.aborted;
  }

  report(): ShardReport {
    const { guilds, guildsLoading } = this.journal.note;
    const { role, stage } = this;
    return {
      id: this.id,
      ...this.set,
      standby: role === 'standby' || role === 'arriving',
      stage,
      problem: stage === 'queued' ? this.#around.permits.problem : this.#failure?.detail,
      refusedWith: this.refusedWith,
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
    this.#retryNow();
  }

  identify(unlessSince: number = Number.POSITIVE_INFINITY): void {
    const { session } = this.journal.note;
    if (session && session.startedAt <= unlessSince) {
      this.journal.revise({ wantsIdentify: true });
      this.journal.checkpoint();
      this.#requestPermit();
    }
    if (this.#failure) this.#retryNow();
  }

  /** Resolves with the session's start once all that Discord has sent so far is in Redis, or else with undefined. */
  async catchUp(): Promise<number | undefined> {
    const isStored = (await this.#connection?.catchUp()) && (await this.journal.flush());
    return isStored ? this.journal.note.session?.startedAt : undefined;
  }

  async run(): Promise<void> {
    const { signal } = this.#stopping;
    const stop = (): void => this.#stop();
    this.#lease.signal.addEventListener('abort', stop);
    try {
      while (!signal.aborted) await this.#step();
    } catch (error) {
      if (error !== signal.reason) throw error;
    } finally {
      stop();
      const leaving = Promise.all([this.journal.flush(), this.#connection?.whenClosed()]);
      // What is not stored by then, the next holder gets from Discord.
      await withTimeout(this.#around.link.clock, HANDOVER_LIMIT_MS, 'Handing over', leaving).catch(() => {});
      this.journal.close();
    }
  }

  /** Does the next thing that stands between the shard and a connection. Each wait can change what that is. */
  async #step(): Promise<void> {
    const { link, backpressure } = this.#around;
    const { signal } = this.#stopping;
    const { session, wantsIdentify } = this.journal.note;
    if (!session) this.#failure ??= this.#around.refusal;
    if (this.#failure) return this.#wait('failed', FAILED_POLL_MS);
    // Without the lease, a resume would take the session away from its new holder.
    if (!this.#lease.isHeld() || !backpressure.hasRoom) return this.#wait('waiting-for-redis', POLL_MS);
    if (this.#mustClaim) {
      this.#stage = 'claiming';
      const onFailure = (error: unknown): void => logRetry(link, error, 'claiming a shard');
      if (!(await retry(() => this.journal.claim(), { clock: link.clock, signal, onFailure }))) this.#stop();
      this.#mustClaim = false;
      return;
    }
    if (this.#permit && !this.#permit.isValid()) this.#releasePermit();
    if (!session || wantsIdentify || session.intents !== this.#around.settings.intents) this.#requestPermit();
    if (!session && !this.#permit) return this.#wait('queued', FAILED_POLL_MS);

    this.#stage = 'connecting';
    if (this.#permit) this.#dropSession(wantsIdentify ? 'It was told to identify.' : 'DISCORD_INTENTS has changed.');
    const resumeUrl = this.#permit || this.#reconnects.shunsResumeUrl ? '' : session?.resumeUrl;
    const url = resumeUrl || (await this.#around.gatewayUrl(signal));
    if (!signal.aborted && !this.#mustClaim) await this.#afterEnding(await this.#connect(url));
  }

  async #connect(url: string): Promise<Ending> {
    const { session } = this.journal.note;
    const connection = new Connection({
      ...this.#around.settings,
      url,
      shard: [this.id, this.set.count],
      traffic: this.#vitals,
      presence: () => this.outbox.presenceForIdentify(),
      mayAuthenticate: () => this.#lease.isHeld() && (session !== undefined || this.#permit?.isValid() === true),
      onDispatch: (frame) => this.#handleDispatch(connection, frame),
      onLatency: (ms) => {
        this.#vitals.addLatency(ms);
        this.#around.onLatency(ms);
      },
    });
    this.#connection = connection;
    connection.sessionId = session?.id;
    connection.previousSequenceNumber = session ? this.journal.sequence : null;
    // Discordeno's promise settles only if the handshake succeeds.
    connection[session ? 'resume' : 'identify']().catch((error: Error) => {
      connection.end({ reason: 'error', next: 'resume', detail: error.message });
    });
    const ending = await connection.ended;
    this.outbox.detach();
    if (!session) this.#releasePermit();
    return ending;
  }

  async #afterEnding(ending: Ending): Promise<void> {
    const { link } = this.#around;
    if (this.isStopping) return;
    const details = { shard: this.id, shards: this.set.count, reason: ending.reason };
    if (ending.next === 'fail') {
      this.#failure = ending;
      if (!isAboutShardCount(ending.code)) this.#around.refusal = ending;
      this.#dropSession(`Discord closed it with ${ending.code}.`);
      link.log.error(details, ending.detail ?? '');
      return;
    }
    const { sequence, note } = this.journal;
    const next = this.#reconnects.after(ending, this.#connection?.wasGreeted === true, note.session && sequence);
    if (next.dropsSession) this.#dropSession(`Its session could not be resumed (${ending.detail ?? ending.reason}).`);
    this.#around.onReconnect(ending.reason);
    link.log[next.isTrouble ? 'warn' : 'info']({ ...details, detail: ending.detail }, 'A shard is reconnecting.');
    this.#stage = 'backing-off';
    await pause(link.clock, next.pauseMs, this.#stopping.signal);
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
    if (this.#stage === 'connecting' && (name === 'READY' || name === 'RESUMED')) this.#becomeReady(connection, name);
    this.#around.backpressure.check(connection);
  }

  #becomeReady(connection: Connection, name: string): void {
    this.#stage = 'ready';
    connection.markReady();
    if (!connection.sessionId) this.#releasePermit();
    this.#reconnects.markReady();
    this.#around.onSession(connection.sessionId ? 'resume' : 'identify');
    this.outbox.attach(connection);
    const details = { shard: this.id, shards: this.set.count, guilds: this.journal.note.guilds };
    this.#around.link.log.info(details, name === 'READY' ? 'A shard is ready.' : 'A shard has resumed.');
  }

  #handleRefusedWrite(verdict: 'fenced' | 'behind' | 'retired'): void {
    if (verdict === 'fenced') this.#stop();
    if (verdict === 'retired' && this.role === 'live') {
      this.#recordLoss('stale-shard-plan', 'Redis has a newer set of shards than its plan. Run `shardyard reshard`.');
    }
    if (verdict !== 'behind') return;
    this.#mustClaim = true;
    this.#connection?.end({ reason: 'redis-lost-writes', next: 'resume' });
  }

  /** A session that still runs goes on until the permit has come. */
  #requestPermit(): void {
    if (this.#permit || this.#permitRequest) return;
    const { signal } = this.#stopping;
    const ask = async (): Promise<void> => {
      // Fetched first, so that the permit does not run out meanwhile.
      await this.#around.gatewayUrl(signal);
      this.#permit = await this.#around.permits.acquire(this.id, signal);
      this.#permitRequest = undefined;
      if (signal.aborted || this.#failure) this.#releasePermit();
      else this.#connection?.end({ reason: 'requested', next: 'resume' }, CloseCode.endSession);
      this.#bell.ring();
    };
    this.#permitRequest = ask().catch(() => {});
  }

  #releasePermit(): void {
    this.#permit?.release();
    this.#permit = undefined;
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

  #retryNow(): void {
    if (this.#failure === this.#around.refusal) this.#around.refusal = undefined;
    this.#failure = undefined;
    this.#bell.ring();
  }

  #wait(stage: ShardStage, limitMs: number): Promise<void> {
    this.#stage = stage;
    return this.#bell.wait(this.#around.link.clock, limitMs, this.#stopping.signal);
  }

  #stop(): void {
    this.#stopping.abort();
    const code = this.role === 'retired' ? CloseCode.endSession : CloseCode.keepSession;
    this.#connection?.end({ reason: 'stopping', next: 'resume' }, code);
    this.#releasePermit();
    this.outbox.close();
    this.members.abandon();
  }
}
