import { Notify, pause, runInBackground, withTimeout } from '@shardyard/async';
import type { Lease } from '@shardyard/coordination';
import {
  MAX_JSON_DEPTH,
  type ShardChange,
  type ShardEvents,
  type ShardReport,
  type ShardSet,
  type ShardStage,
} from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import { CommandQueue } from '../commands/command-queue.ts';
import { MemberCollector } from '../commands/member-collector.ts';
import { Field, type FrameScanner } from '../frames/frame-scanner.ts';
import { CloseCode, type CloseReason } from './close-reason.ts';
import { Connection } from './connection.ts';
import { ReconnectPolicy } from './reconnect-policy.ts';
import type { Session } from './resume-state.ts';
import { type FailedAt, SessionKeeper, type StandingHooks } from './session-keeper.ts';
import { ShardActivity } from './shard-activity.ts';
import type { ShardDeps } from './shard-deps.ts';
import { ShardRecorder } from './shard-recorder.ts';
import type { ShardRole } from './shard-role.ts';
import { ShardStats } from './shard-stats.ts';

const POLL_MS = { redis: 100, other: 1_000 };
/** The two timeouts add up to less than the time that a service has to drain. */
const WAIT_FOR_READY_ON_END_MS = 4_000;
const HANDOVER_TIMEOUT_MS = 4_000;
/** Discord replays little, so no caller may keep a shard away for longer. */
const MAX_PAUSE_MS = 10_000;

/**
 * Keeps one shard connected for as long as this instance holds its lease. It loads the resume state, opens one
 * `Connection` after another, and passes their events to the `ShardRecorder`. The `SessionKeeper` says when to identify.
 */
export class Shard {
  readonly id: number;
  readonly set: ShardSet;
  readonly commandQueue: CommandQueue;
  readonly members: MemberCollector;
  readonly recorder: ShardRecorder;
  readonly #deps: ShardDeps;
  readonly #lease: Lease;
  readonly #sessions: SessionKeeper;
  readonly #reconnectPolicy: ReconnectPolicy;
  readonly #stats = new ShardStats();
  readonly #activity: ShardActivity;
  readonly #wakeUp = new Notify();
  readonly #ending = new AbortController();
  readonly #heldSince: number;
  /** The stage in which the resume state is loaded is reported as `claiming`. */
  #stage: ShardStage = 'claiming';
  #connection: Connection | undefined;
  #mustLoadResumeState = true;
  #pausedUntil = 0;
  #resumedAtSequence: number | undefined;

  constructor(deps: ShardDeps, lease: Lease, set: ShardSet, id: number, standing: StandingHooks) {
    const { clock } = deps.broker;
    this.id = id;
    this.set = set;
    this.#deps = deps;
    this.#lease = lease;
    this.#heldSince = clock.now();
    this.#activity = new ShardActivity(clock, (type) => deps.eventCounterOf(id, type));
    this.#reconnectPolicy = new ReconnectPolicy(clock, deps.settings.random);
    this.recorder = new ShardRecorder({
      clock,
      appender: deps.appender,
      partitions: deps.broker.partitions,
      lease,
      set,
      shardId: id,
      isStandby: () => this.role !== 'live' && this.role !== 'leaving',
      onRefused: (refusal) => this.#handleRefusedWrite(refusal),
      onLoss: (kind, reason) => this.#recordLoss(kind, reason),
    });
    this.commandQueue = new CommandQueue(clock, this.recorder, () => deps.presenceOf(id));
    this.members = new MemberCollector(clock, this.commandQueue, deps.chunkMemory);
    this.#sessions = new SessionKeeper(deps, {
      shardId: id,
      recorder: this.recorder,
      standing,
      onPermit: (closeCode) => this.reconnect(closeCode),
      onDropped: (why) => {
        this.members.abandon();
        if (why) this.#recordLoss('session-lost', `${why} Events between that session and the next are missed.`);
      },
    });
  }

  get role(): ShardRole {
    return this.#deps.roleOf(this.set);
  }

  get stage(): ShardStage {
    if (this.#deps.isStopped(this.id)) return 'stopped';
    if (this.#stage === 'ready' && this.#deps.backpressure.isFull) return 'waiting-for-redis';
    if (this.#stage !== 'connecting' || !this.#connection?.hasReceivedHello) return this.#stage;
    return this.#connection.sessionId ? 'resuming' : 'identifying';
  }

  get fatalClose(): CloseReason | undefined {
    return this.#sessions.fatalClose;
  }

  get isEnding(): boolean {
    return this.#ending.signal.aborted;
  }

  report(): ShardReport {
    const { guilds, guildsLoading, session } = this.recorder.resumeState;
    const { role, stage, fatalClose } = this;
    return {
      id: this.id,
      ...this.set,
      standby: role === 'standby' || role === 'arriving',
      stage,
      problem: fatalClose?.detail ?? (stage === 'queued' ? this.#deps.permits.problem : this.#connection?.problem),
      refusedWith: fatalClose?.code,
      sequence: this.recorder.sequence,
      guilds,
      guildsLoading,
      ...this.#stats.report(),
      ...this.#activity.report(),
      sendBudget: this.commandQueue.budget,
      queuedCommands: this.commandQueue.queued,
      reconnects: this.#reconnectPolicy.count,
      sessionStartedAt: session?.startedAt,
      resumedAtSequence: this.#resumedAtSequence,
    };
  }

  reconnect(closeCode: number = CloseCode.keepSession): void {
    this.#connection?.end({ reason: 'requested', next: 'resume' }, closeCode);
    this.#wakeUp.notify();
  }

  /** Disconnects until `unpause`, or for at most `limitMs`. Returns the last sequence number that it has received. */
  pause(limitMs: number): number {
    this.#pausedUntil = this.#deps.broker.clock.now() + Math.min(limitMs, MAX_PAUSE_MS);
    this.reconnect();
    return this.recorder.sequence;
  }

  unpause(): void {
    this.#pausedUntil = 0;
    this.#wakeUp.notify();
  }

  /**
   * Asks for a new session, unless the current one began after `unlessSince`. A request without `unlessSince` comes
   * from an operator. Only an operator's request lets a shard try again after a fatal close.
   */
  identify(unlessSince: number | undefined): void {
    if (unlessSince === undefined) {
      this.#sessions.forgetRefusal();
      this.#wakeUp.notify();
    }
    this.#sessions.wantNewSession(unlessSince);
    this.updateIdentifyRequest();
  }

  updateIdentifyRequest(): void {
    if (this.#mustLoadResumeState || this.isEnding || this.stage === 'identifying') return;
    if (!this.#deps.isStopped(this.id)) this.#sessions.updatePermit();
  }

  /** Follows a change to the saved presence, which also says whether the shard is stopped. */
  applyPresence(): void {
    const isStopped = this.#deps.isStopped(this.id);
    if (isStopped) this.#goOffline();
    else this.commandQueue.sendPending();
    if (isStopped || this.#stage === 'stopped') this.#wakeUp.notify();
  }

  /**
   * Waits until Redis has stored everything that Discord has sent so far. Resolves with the time when the session
   * began, or with undefined if the shard could not catch up.
   */
  async catchUp(): Promise<number | undefined> {
    const isStored = (await this.#connection?.catchUp()) && (await this.recorder.flush());
    return isStored ? this.recorder.resumeState.session?.startedAt : undefined;
  }

  async run(): Promise<void> {
    const { clock, log } = this.#deps.broker;
    const { signal } = this.#ending;
    this.#lease.signal.addEventListener('abort', () => this.#handleLeaseEnding());
    try {
      while (!signal.aborted && !this.#lease.signal.aborted) await this.#step();
    } catch (error) {
      if (error !== signal.reason) throw error;
    } finally {
      this.#end();
      const handover = Promise.all([this.#saveForHandover(), this.#connection?.whenClosed()]);
      // If this fails or takes too long, Discord replays the events that were not stored to the next holder.
      await withTimeout(clock, HANDOVER_TIMEOUT_MS, 'Handing over', handover).catch((error: unknown) => {
        log.debug({ err: error, shard: this.id }, 'A shard ended before its handover was complete.');
      });
      this.recorder.close();
    }
  }

  /**
   * Stores the buffered events. If the lease is lost, it saves only the resume state. A refused flush counts as a lost
   * lease, because the pool may not have noticed the loss yet.
   */
  async #saveForHandover(): Promise<void> {
    if (!this.#lease.isLost()) {
      const isStored = await this.recorder.flush();
      if (isStored) return;
    }
    await this.recorder.saveResumeState();
  }

  /**
   * Takes the next step towards a connection. It returns after each wait, because the next step may be different by
   * then.
   */
  async #step(): Promise<void> {
    const { backpressure } = this.#deps;
    // Without the lease, a resume would take the session away from its new holder.
    if (!this.#lease.isHeld() || !backpressure.hasRoom) return this.#wait('waiting-for-redis', POLL_MS.redis);
    if (this.#mustLoadResumeState) return this.#loadResumeState();
    if (this.#deps.isStopped(this.id)) return this.#waitWhileStopped();
    const pauseLeftMs = this.#pausedUntil - this.#deps.broker.clock.now();
    if (pauseLeftMs > 0) return this.#wait('backing-off', pauseLeftMs);
    const { session } = this.recorder.resumeState;
    this.updateIdentifyRequest();
    if (this.fatalClose) return this.#wait('failed', POLL_MS.other);
    if (!session && !this.#sessions.hasPermit) return this.#waitForPermit();

    this.#stage = 'connecting';
    const identifies = this.#sessions.hasPermit;
    if (identifies && !this.#sessions.changesIntents) this.#sessions.drop('It was told to identify.');
    const toResume = identifies ? undefined : session;
    const resumeUrl = this.#reconnectPolicy.usesMainUrl ? undefined : toResume?.resumeUrl;
    const url = resumeUrl || (await this.#deps.gatewayUrl(this.#ending.signal));
    // A stop during that wait has dropped the session, or released the permit.
    const isOutdated = toResume ? !this.recorder.resumeState.session : !this.#sessions.hasPermit;
    if (this.isEnding || this.#mustLoadResumeState || isOutdated) return;
    const { closeReason, hasBeenReady } = await this.#connect(url, toResume);
    const failedAt = toResume ? 'resume' : 'identify';
    await this.#handleClose(closeReason, hasBeenReady ? undefined : failedAt);
  }

  /** Only a close that ends the session makes Discord show the bot as offline at once. */
  #goOffline(): void {
    this.#connection?.end({ reason: 'stopped', next: 'identify' }, CloseCode.endSession);
    this.#sessions.releasePermit();
    if (!this.#mustLoadResumeState) this.#sessions.drop(undefined);
  }

  #waitWhileStopped(): Promise<void> {
    this.#goOffline();
    if (this.#stage !== 'stopped') {
      const message = 'A shard is stopped, and stays offline until `shardyard shard start`.';
      this.#deps.broker.log.warn({ shard: this.id }, message);
    }
    return this.#wait('stopped', POLL_MS.other);
  }

  async #loadResumeState(): Promise<void> {
    if (this.#stage !== 'queued') this.#stage = 'claiming';
    const options = { doing: "loading a shard's resume state", signal: this.#ending.signal };
    const isHolder = await retryRedis(this.#deps.broker, options, () => this.recorder.load());
    this.#mustLoadResumeState = false;
    if (!isHolder) this.#end();
  }

  async #waitForPermit(): Promise<void> {
    const { clock, leaseTtlMs } = this.#deps.broker;
    await this.#wait('queued', POLL_MS.other);
    // If Redis has lost its data, the previous holder saves its session when it notices the loss. That can take as long
    // as a lease's TTL, so we keep looking for a saved session during that time.
    const hasNoResumeState = this.recorder.resumeState.revision === 0;
    if (hasNoResumeState && clock.now() - this.#heldSince < leaseTtlMs) this.#mustLoadResumeState = true;
  }

  /** Opens a connection that resumes the session, or identifies without one. Resolves when it has ended. */
  async #connect(
    url: string,
    session: Session | undefined,
  ): Promise<{ closeReason: CloseReason; hasBeenReady: boolean }> {
    const connection = new Connection({
      ...this.#deps.settings,
      url,
      shard: [this.id, this.set.count],
      traffic: this.#stats,
      presence: () => this.commandQueue.presenceForIdentify(),
      mayAuthenticate: () => this.#lease.isHeld() && (session !== undefined || this.#sessions.hasPermit),
      confirmedSequence: () => (session || !this.#sessions.changesIntents ? this.recorder.confirmedSequence : null),
      onDispatch: (frame) => this.#handleDispatch(connection, frame),
      onLatency: (ms) => {
        this.#stats.addLatency(ms);
        this.#deps.onLatency(ms);
      },
    });
    this.#connection = connection;
    connection.start(session && { id: session.id, sequence: this.recorder.sequence });
    const closeReason = await connection.ended;
    const hasBeenReady = this.#stage === 'ready';
    if (!hasBeenReady && !session) this.#sessions.releasePermit();
    this.#stage = 'backing-off';
    this.commandQueue.detach();
    if (hasBeenReady) this.#announce('SHARD_DISCONNECTED', { reason: closeReason.reason, code: closeReason.code });
    return { closeReason, hasBeenReady };
  }

  async #handleClose(closeReason: CloseReason, failedAt: FailedAt): Promise<void> {
    const { log } = this.#deps.broker;
    if (this.isEnding || closeReason.reason === 'stopped') return;
    const details = { shard: this.id, shards: this.set.count, reason: closeReason.reason };
    if (closeReason.next === 'fail') {
      this.#sessions.markRefused(closeReason, failedAt);
      this.#announce('SHARD_FAILED', { code: closeReason.code, problem: closeReason.detail ?? closeReason.reason });
      log.error(details, closeReason.detail ?? '');
      return;
    }
    const { sequence, resumeState } = this.recorder;
    const next = this.#reconnectPolicy.nextAttempt(
      closeReason,
      this.#connection?.hasReceivedHello === true,
      resumeState.session && failedAt !== 'identify' ? sequence : undefined,
    );
    if (next.dropsSession && failedAt !== 'identify') {
      this.#sessions.drop(`Its session could not be resumed (${closeReason.detail ?? closeReason.reason}).`);
    }
    this.#deps.onReconnect(closeReason.reason);
    log[next.isWarning ? 'warn' : 'info']({ ...details, detail: closeReason.detail }, 'A shard is reconnecting.');
    await this.#wait('backing-off', next.pauseMs);
  }

  #handleDispatch(connection: Connection, frame: FrameScanner): void {
    const { recorder } = this;
    const type = this.#deps.eventTypes.of(frame);
    const sequence = frame.wholeNumber(Field.s);
    const name = type?.name;
    if (name === 'READY') {
      if (this.#sessions.changesIntents) this.#sessions.drop('The intents have changed.');
      recorder.startSession(frame, this.#deps.settings.intents);
    }
    if (sequence > recorder.sequence) {
      const isReadable = type !== undefined && !frame.isTooDeep;
      recorder.record(isReadable ? type : undefined, frame, sequence);
      if (type) this.#activity.add(type, this.#stage === 'ready');
      if (isReadable) type.counter.add();
      else {
        this.#recordLoss('unreadable-event', `An event had no name, or was nested over ${MAX_JSON_DEPTH} levels deep.`);
      }
      if (name === 'GUILD_MEMBERS_CHUNK' || name === 'RATE_LIMITED') this.members.handleEvent(name, frame);
    } else if (sequence < 0 && name !== 'RESUMED') {
      this.#recordLoss('unreadable-event', 'An event had no sequence number.');
    }
    if (this.#stage === 'connecting' && (name === 'READY' || name === 'RESUMED')) this.#becomeReady(connection);
    this.#deps.backpressure.check(connection);
  }

  #becomeReady(connection: Connection): void {
    const isResumed = connection.sessionId !== undefined;
    this.#stage = 'ready';
    this.#resumedAtSequence = isResumed ? this.recorder.sequence : undefined;
    this.#sessions.markReady(isResumed);
    connection.markReady();
    this.#reconnectPolicy.markReady();
    this.commandQueue.attach(connection);
    this.#deps.onSession(isResumed ? 'resume' : 'identify');
    const details = { shard: this.id, shards: this.set.count, guilds: this.recorder.resumeState.guilds };
    this.#deps.broker.log.info(details, isResumed ? 'A shard has resumed.' : 'A shard is ready.');
    this.#announce('SHARD_READY', { resumed: isResumed });
    if (this.recorder.mustReloadGuilds) this.identify(this.#deps.broker.clock.now());
    // If the lease is ending, `#handleLeaseEnding` was waiting only for this READY.
    if (this.#lease.signal.aborted) this.#end();
  }

  /**
   * `fenced`: a newer lease holds the shard. `behind`: Redis lost recent writes (as in a failover). `retired`: the
   * partition already takes its events from a newer set of shards.
   */
  #handleRefusedWrite(refusal: 'fenced' | 'behind' | 'retired'): void {
    if (refusal === 'fenced') this.#end();
    else if (refusal === 'behind') {
      this.#mustLoadResumeState = true;
      this.#connection?.end({ reason: 'redis-lost-writes', next: 'resume' });
    } else if (this.role === 'live') {
      this.#recordLoss(
        'stale-shard-plan',
        'The partitions have a newer set of shards than the shard plan. Run `shardyard reshard`.',
      );
    }
  }

  /** Tells the handlers. The shards that a reshard adds or has replaced are not the bot's shards, so they stay silent. */
  #announce<Name extends keyof ShardEvents>(name: Name, details: Omit<ShardEvents[Name], keyof ShardChange>): void {
    if (this.role !== 'live' && this.role !== 'leaving') return;
    const change: ShardChange = {
      shard: this.id,
      shardCount: this.set.count,
      at: Math.round(this.#deps.broker.clock.now()),
    };
    const holder = { generation: this.set.generation, token: this.#lease.token };
    this.#deps.shardEvents.add(name, { ...change, ...details } as ShardEvents[Name], holder);
  }

  /**
   * A standby shard is a new shard before a reshard switches, and a retired shard has been replaced. Their events do
   * not enter the broker, so missing those events is not a loss.
   */
  #recordLoss(kind: string, reason: string): void {
    const { role } = this;
    if (role !== 'standby' && role !== 'retired') this.#deps.recordLoss(kind, `Shard ${this.id}: ${reason}`);
  }

  /** Shows the stage, and waits until the time has passed, the shard is woken or its work ends. */
  #wait(stage: ShardStage, timeoutMs: number): Promise<void> {
    this.#stage = stage;
    return this.#wakeUp.wait(this.#deps.broker.clock, timeoutMs, this.#ending.signal);
  }

  /**
   * Ends the shard's work because its lease is ending. If an Identify was already sent, it first waits for READY, so that the
   * next holder can resume that session and no identify is wasted.
   */
  #handleLeaseEnding(): void {
    if (this.stage !== 'identifying' || this.#lease.isLost() || this.role === 'retired') this.#end();
    else {
      runInBackground(
        pause(this.#deps.broker.clock, WAIT_FOR_READY_ON_END_MS, this.#ending.signal).then(() => this.#end()),
      );
    }
  }

  #end(): void {
    this.#ending.abort();
    const code = this.role === 'retired' ? CloseCode.endSession : CloseCode.keepSession;
    this.#connection?.end({ reason: 'handover', next: 'resume' }, code);
    this.#sessions.releasePermit();
    this.commandQueue.close();
    this.members.abandon();
  }
}
