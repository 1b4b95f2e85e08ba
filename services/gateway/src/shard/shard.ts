import { Notify, pause, runInBackground, withTimeout } from '@shardyard/async';
import type { Lease } from '@shardyard/coordination';
import { MAX_JSON_DEPTH, type ShardReport, type ShardSet, type ShardStage } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import { GatewayCloseCodes } from 'discord-api-types/v10';
import { CommandQueue } from '../commands/command-queue.ts';
import { MemberCollector } from '../commands/member-collector.ts';
import { Field, type FrameScanner } from '../frames/frame-scanner.ts';
import { CloseCode, type CloseReason, isAboutShardCount } from './close-reason.ts';
import { Connection } from './connection.ts';
import { IdentifyRequest } from './identify-request.ts';
import { ReconnectPolicy } from './reconnect-policy.ts';
import type { Session } from './resume-state.ts';
import { ShardActivity } from './shard-activity.ts';
import type { ShardDeps } from './shard-deps.ts';
import { ShardRecorder } from './shard-recorder.ts';
import type { ShardRole } from './shard-role.ts';
import { ShardStats } from './shard-stats.ts';

const POLL_MS = { redis: 100, other: 1_000 };
/** The two timeouts add up to less than the time that a service has to drain. */
const WAIT_FOR_READY_ON_STOP_MS = 4_000;
const HANDOVER_TIMEOUT_MS = 4_000;
/** Discord replays little, so no caller may keep a shard away for longer. */
const MAX_PAUSE_MS = 10_000;

/** What a shard asks about its gateway's standing, and what it tells about it. */
export interface StandingHooks {
  /** Only a proven gateway may end a session that works. */
  isProven(): boolean;
  /** Discord has accepted this gateway's token and intents. */
  onAccepted(): void;
  /** Discord has closed a shard for a reason that applies to every shard. */
  onRefused(): void;
}

/**
 * Keeps one shard connected for as long as this instance holds its lease. It loads the resume state, gets a permit if
 * it must identify, opens one `Connection` after another, and passes their events to the `ShardRecorder`.
 */
export class Shard {
  readonly id: number;
  readonly set: ShardSet;
  readonly commandQueue: CommandQueue;
  readonly members: MemberCollector;
  readonly recorder: ShardRecorder;
  readonly #deps: ShardDeps;
  readonly #lease: Lease;
  readonly #standing: StandingHooks;
  readonly #identifyRequest: IdentifyRequest;
  readonly #reconnectPolicy: ReconnectPolicy;
  readonly #stats = new ShardStats();
  readonly #activity: ShardActivity;
  readonly #wakeUp = new Notify();
  readonly #stopping = new AbortController();
  readonly #heldSince: number;
  /** The stage in which the resume state is loaded is reported as `claiming`. */
  #stage: ShardStage = 'claiming';
  #connection: Connection | undefined;
  #ownFatalClose: CloseReason | undefined;
  #mustLoadResumeState = true;
  /** Discord has refused the token in a Resume. The session is kept for a gateway with the right one. */
  #wasResumeRefused = false;
  #pausedUntil = 0;
  #resumedAtSequence: number | undefined;

  constructor(deps: ShardDeps, lease: Lease, set: ShardSet, id: number, standing: StandingHooks) {
    const { clock } = deps.broker;
    this.id = id;
    this.set = set;
    this.#deps = deps;
    this.#lease = lease;
    this.#standing = standing;
    this.#heldSince = clock.now();
    this.#activity = new ShardActivity(clock, (type) => deps.eventCounterOf(id, type));
    this.#reconnectPolicy = new ReconnectPolicy(clock, deps.settings.random);
    this.#identifyRequest = new IdentifyRequest(
      // The URL is read first, so that the permit does not expire while we wait for it.
      (signal) => deps.gatewayUrl(signal).then(() => deps.permits.acquire(id, signal)),
      () => this.#handlePermit(),
    );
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
  }

  get role(): ShardRole {
    return this.#deps.roleOf(this.set);
  }

  get stage(): ShardStage {
    if (this.#stage === 'ready' && this.#deps.backpressure.isFull) return 'waiting-for-redis';
    if (this.#stage !== 'connecting' || !this.#connection?.hasReceivedHello) return this.#stage;
    return this.#connection.sessionId ? 'resuming' : 'identifying';
  }

  /**
   * A fatal close is one after which connecting again cannot help. This returns the one that blocks this shard, if any.
   * Another shard's fatal close only prevents an Identify, so a shard with a session can still resume.
   */
  get fatalClose(): CloseReason | undefined {
    const canResume = this.recorder.resumeState.session !== undefined && !this.#wasResumeRefused;
    return this.#ownFatalClose ?? (canResume ? undefined : this.#deps.fatalClose);
  }

  get isStopping(): boolean {
    return this.#stopping.signal.aborted;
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

  reconnect(): void {
    this.#connection?.end({ reason: 'requested', next: 'resume' });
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
      this.#ownFatalClose = undefined;
      this.#deps.fatalClose = undefined;
      this.#wakeUp.notify();
    }
    const { session } = this.recorder.resumeState;
    if (!session) return;
    const isNewEnough = session.startedAt > (unlessSince ?? Number.POSITIVE_INFINITY);
    if (isNewEnough) return;
    this.recorder.updateResumeState({ wantsIdentify: true });
    this.recorder.checkpoint();
    this.updateIdentifyRequest();
  }

  /** Asks for a permit if the shard needs a new session and may start one. Otherwise it gives up its permit. */
  updateIdentifyRequest(): void {
    if (this.#mustLoadResumeState || this.isStopping || this.stage === 'identifying') return;
    const { session, wantsIdentify } = this.recorder.resumeState;
    const isOutdated = wantsIdentify || session?.intents !== this.#deps.settings.intents;
    const mayIdentify = !session || (isOutdated && this.#standing.isProven());
    if (mayIdentify && !this.fatalClose) this.#identifyRequest.start();
    else this.#identifyRequest.release();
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
    const { signal } = this.#stopping;
    this.#lease.signal.addEventListener('abort', () => this.#handleLeaseEnding());
    try {
      while (!signal.aborted && !this.#lease.signal.aborted) await this.#step();
    } catch (error) {
      if (error !== signal.reason) throw error;
    } finally {
      this.#stop();
      const handover = Promise.all([this.#saveForHandover(), this.#connection?.whenClosed()]);
      // If this fails or takes too long, Discord replays the events that were not stored to the next holder.
      await withTimeout(clock, HANDOVER_TIMEOUT_MS, 'Handing over', handover).catch((error: unknown) => {
        log.debug({ err: error, shard: this.id }, 'A shard stopped before its handover was complete.');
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
    const pauseLeftMs = this.#pausedUntil - this.#deps.broker.clock.now();
    if (pauseLeftMs > 0) return this.#wait('backing-off', pauseLeftMs);
    const { session } = this.recorder.resumeState;
    this.updateIdentifyRequest();
    if (this.fatalClose) return this.#wait('failed', POLL_MS.other);
    if (!session && !this.#identifyRequest.isGranted) return this.#waitForPermit();

    this.#stage = 'connecting';
    const identifies = this.#identifyRequest.isGranted;
    if (identifies && !this.#changesIntents) this.#dropSession('It was told to identify.');
    const toResume = identifies ? undefined : session;
    const resumeUrl = this.#reconnectPolicy.usesMainUrl ? undefined : toResume?.resumeUrl;
    const url = resumeUrl || (await this.#deps.gatewayUrl(this.#stopping.signal));
    if (this.isStopping || this.#mustLoadResumeState) return;
    const { closeReason, hasBeenReady } = await this.#connect(url, toResume);
    const failedAt = toResume ? 'resume' : 'identify';
    await this.#handleClose(closeReason, hasBeenReady ? undefined : failedAt);
  }

  /**
   * Whether the session has other intents than this gateway. Discord may refuse the new ones, so that session stays
   * resumable until the READY of the next.
   */
  get #changesIntents(): boolean {
    const { session } = this.recorder.resumeState;
    return session !== undefined && session.intents !== this.#deps.settings.intents;
  }

  async #loadResumeState(): Promise<void> {
    if (this.#stage !== 'queued') this.#stage = 'claiming';
    const options = { doing: "loading a shard's resume state", signal: this.#stopping.signal };
    const isHolder = await retryRedis(this.#deps.broker, options, () => this.recorder.load());
    this.#mustLoadResumeState = false;
    if (!isHolder) this.#stop();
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
      mayAuthenticate: () => this.#lease.isHeld() && (session !== undefined || this.#identifyRequest.isGranted),
      confirmedSequence: () => (session || !this.#changesIntents ? this.recorder.confirmedSequence : null),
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
    if (!hasBeenReady && !session) this.#identifyRequest.release();
    this.#stage = 'backing-off';
    this.commandQueue.detach();
    return { closeReason, hasBeenReady };
  }

  /** `failedAt` says what Discord did not accept, if the connection never became ready. */
  async #handleClose(closeReason: CloseReason, failedAt: 'resume' | 'identify' | undefined): Promise<void> {
    const { log } = this.#deps.broker;
    if (this.isStopping) return;
    const details = { shard: this.id, shards: this.set.count, reason: closeReason.reason };
    if (closeReason.next === 'fail') {
      if (isAboutShardCount(closeReason.code)) this.#ownFatalClose = closeReason;
      else {
        this.#deps.fatalClose = closeReason;
        this.#standing.onRefused();
      }
      this.#wasResumeRefused = failedAt === 'resume' && closeReason.code === GatewayCloseCodes.AuthenticationFailed;
      const hasSessionEnded = failedAt !== 'identify' && !this.#wasResumeRefused;
      if (hasSessionEnded) this.#dropSession(`Discord closed it with ${closeReason.code}.`);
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
      this.#dropSession(`Its session could not be resumed (${closeReason.detail ?? closeReason.reason}).`);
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
      if (this.#changesIntents) this.#dropSession('The intents have changed.');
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
    this.#wasResumeRefused = false;
    this.#resumedAtSequence = isResumed ? this.recorder.sequence : undefined;
    if (!this.#changesIntents && !this.#deps.fatalClose) this.#standing.onAccepted();
    connection.markReady();
    if (!isResumed) this.#identifyRequest.release();
    this.#reconnectPolicy.markReady();
    this.commandQueue.attach(connection);
    this.#deps.onSession(isResumed ? 'resume' : 'identify');
    const details = { shard: this.id, shards: this.set.count, guilds: this.recorder.resumeState.guilds };
    this.#deps.broker.log.info(details, isResumed ? 'A shard has resumed.' : 'A shard is ready.');
    if (this.recorder.mustReloadGuilds) this.identify(this.#deps.broker.clock.now());
    // If the lease is ending, `#handleLeaseEnding` was waiting only for this READY.
    if (this.#lease.signal.aborted) this.#stop();
  }

  /**
   * Ends the current session, which kept running during the wait for the permit. If Discord would refuse a new session,
   * the current one is kept instead.
   */
  #handlePermit(): void {
    if (this.#deps.fatalClose) {
      this.#identifyRequest.release();
      return;
    }
    const code = this.#changesIntents ? CloseCode.keepSession : CloseCode.endSession;
    this.#connection?.end({ reason: 'requested', next: 'resume' }, code);
    this.#wakeUp.notify();
  }

  /**
   * `fenced`: a newer lease holds the shard. `behind`: Redis lost recent writes (as in a failover). `retired`: the
   * partition already takes its events from a newer set of shards.
   */
  #handleRefusedWrite(refusal: 'fenced' | 'behind' | 'retired'): void {
    if (refusal === 'fenced') this.#stop();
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

  #dropSession(why: string): void {
    if (!this.recorder.resumeState.session) return;
    this.recorder.updateResumeState({ session: undefined, wantsIdentify: false });
    this.recorder.checkpoint();
    this.members.abandon();
    this.#recordLoss('session-lost', `${why} Events between that session and the next are missed.`);
  }

  /**
   * A standby shard is a new shard before a reshard switches, and a retired shard has been replaced. Their events do
   * not enter the broker, so missing those events is not a loss.
   */
  #recordLoss(kind: string, reason: string): void {
    const { role } = this;
    if (role !== 'standby' && role !== 'retired') this.#deps.recordLoss(kind, `Shard ${this.id}: ${reason}`);
  }

  /** Shows the stage, and waits until the time has passed, the shard is woken or it stops. */
  #wait(stage: ShardStage, timeoutMs: number): Promise<void> {
    this.#stage = stage;
    return this.#wakeUp.wait(this.#deps.broker.clock, timeoutMs, this.#stopping.signal);
  }

  /**
   * Stops the shard because its lease is ending. If an Identify was already sent, it first waits for READY, so that the
   * next holder can resume that session and no identify is wasted.
   */
  #handleLeaseEnding(): void {
    if (this.stage !== 'identifying' || this.#lease.isLost() || this.role === 'retired') this.#stop();
    else {
      runInBackground(
        pause(this.#deps.broker.clock, WAIT_FOR_READY_ON_STOP_MS, this.#stopping.signal).then(() => this.#stop()),
      );
    }
  }

  #stop(): void {
    this.#stopping.abort();
    const code = this.role === 'retired' ? CloseCode.endSession : CloseCode.keepSession;
    this.#connection?.end({ reason: 'stopping', next: 'resume' }, code);
    this.#identifyRequest.release();
    this.commandQueue.close();
    this.members.abandon();
  }
}
