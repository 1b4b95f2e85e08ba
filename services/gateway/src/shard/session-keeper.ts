import { GatewayCloseCodes } from 'discord-api-types/v10';
import { CloseCode, type CloseReason, isAboutShardCount } from './close-reason.ts';
import { IdentifyRequest } from './identify-request.ts';
import type { ShardDeps } from './shard-deps.ts';
import type { ShardRecorder } from './shard-recorder.ts';

/** What a shard asks about its gateway's standing, and what it tells about it. */
export interface StandingHooks {
  /** Only a proven gateway may end a session that works. */
  isProven(): boolean;
  /** Discord has accepted this gateway's token and intents. */
  onAccepted(): void;
  /** Discord has closed a shard for a reason that applies to every shard. */
  onRefused(): void;
}

export interface SessionKeeperOptions {
  readonly shardId: number;
  readonly recorder: ShardRecorder;
  readonly standing: StandingHooks;
  /** The shard may identify. It must close its connection, if it has one, with this code. */
  readonly onPermit: (closeCode: number) => void;
  /** The session is gone. Without a reason, it was ended on purpose. */
  readonly onDropped: (why: string | undefined) => void;
}

/** What Discord did not accept, if a connection never became ready. */
export type FailedAt = 'resume' | 'identify' | undefined;

/** Decides when one shard's session is kept and when it is replaced, and holds the permit for the next Identify. */
export class SessionKeeper {
  readonly #deps: ShardDeps;
  readonly #options: SessionKeeperOptions;
  readonly #recorder: ShardRecorder;
  readonly #identifyRequest: IdentifyRequest;
  #ownFatalClose: CloseReason | undefined;
  /** Discord has refused the token in a Resume. The session is kept for a gateway with the right one. */
  #wasResumeRefused = false;

  constructor(deps: ShardDeps, options: SessionKeeperOptions) {
    this.#deps = deps;
    this.#options = options;
    this.#recorder = options.recorder;
    this.#identifyRequest = new IdentifyRequest(
      // The URL is read first, so that the permit does not expire while we wait for it.
      (signal) => deps.gatewayUrl(signal).then(() => deps.permits.acquire(options.shardId, signal)),
      () => this.#handlePermit(),
    );
  }

  get hasPermit(): boolean {
    return this.#identifyRequest.isGranted;
  }

  /**
   * A fatal close is one after which connecting again cannot help. This returns the one that blocks this shard, if any.
   * Another shard's fatal close only prevents an Identify, so a shard with a session can still resume.
   */
  get fatalClose(): CloseReason | undefined {
    const canResume = this.#recorder.resumeState.session !== undefined && !this.#wasResumeRefused;
    return this.#ownFatalClose ?? (canResume ? undefined : this.#deps.fatalClose);
  }

  /**
   * Whether the session has other intents than this gateway. Discord may refuse the new ones, so that session stays
   * resumable until the READY of the next.
   */
  get changesIntents(): boolean {
    const { session } = this.#recorder.resumeState;
    return session !== undefined && session.intents !== this.#deps.settings.intents;
  }

  /** Records the wish for a new session, unless there is none, or it began after `unlessSince`. */
  wantNewSession(unlessSince: number = Number.POSITIVE_INFINITY): void {
    const { session } = this.#recorder.resumeState;
    if (!session || session.startedAt > unlessSince) return;
    this.#recorder.updateResumeState({ wantsIdentify: true });
    this.#recorder.checkpoint();
  }

  /** Asks for a permit if the shard needs a new session and may start one. Otherwise it gives up its permit. */
  updatePermit(): void {
    const { session, wantsIdentify } = this.#recorder.resumeState;
    const isOutdated = wantsIdentify || this.changesIntents;
    const mayIdentify = !session || (isOutdated && this.#options.standing.isProven());
    if (mayIdentify && !this.fatalClose) this.#identifyRequest.start();
    else this.#identifyRequest.release();
  }

  releasePermit(): void {
    this.#identifyRequest.release();
  }

  markReady(isResumed: boolean): void {
    this.#wasResumeRefused = false;
    if (!this.changesIntents && !this.#deps.fatalClose) this.#options.standing.onAccepted();
    if (!isResumed) this.#identifyRequest.release();
  }

  markRefused(closeReason: CloseReason, failedAt: FailedAt): void {
    if (isAboutShardCount(closeReason.code)) this.#ownFatalClose = closeReason;
    else {
      this.#deps.fatalClose = closeReason;
      this.#options.standing.onRefused();
    }
    this.#wasResumeRefused = failedAt === 'resume' && closeReason.code === GatewayCloseCodes.AuthenticationFailed;
    const hasSessionEnded = failedAt !== 'identify' && !this.#wasResumeRefused;
    if (hasSessionEnded) this.drop(`Discord closed it with ${closeReason.code}.`);
  }

  forgetRefusal(): void {
    this.#ownFatalClose = undefined;
    this.#deps.fatalClose = undefined;
  }

  /** Forgets the session. `why` is undefined if it was ended on purpose. */
  drop(why: string | undefined): void {
    if (!this.#recorder.resumeState.session) return;
    this.#recorder.updateResumeState({ session: undefined, wantsIdentify: false });
    this.#recorder.checkpoint();
    this.#options.onDropped(why);
  }

  /**
   * Ends the current session, which kept running during the wait for the permit. If Discord would refuse a new session,
   * the current one is kept instead.
   */
  #handlePermit(): void {
    if (this.#deps.fatalClose) this.#identifyRequest.release();
    else this.#options.onPermit(this.changesIntents ? CloseCode.keepSession : CloseCode.endSession);
  }
}
