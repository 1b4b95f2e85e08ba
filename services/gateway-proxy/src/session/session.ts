import { randomUUID } from 'node:crypto';
import { pause, runInBackground } from '@shardyard/async';
import type { Json } from '@shardyard/drc';
import type { BotReport, StreamKind } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import type { BotShard } from '../bot-shard.ts';
import { CommandRunner } from '../commands/command-runner.ts';
import { Delivery } from '../delivery/delivery.ts';
import { cursorsAt, type Holder, type Progress, type SessionSettings } from '../delivery/progress.ts';
import { takeOver } from '../delivery/take-over.ts';
import { Translator } from '../delivery/translator.ts';
import type { ProxyDeps } from '../proxy-deps.ts';
import { readRedisTime } from '../redis-time.ts';
import { Snapshot } from '../snapshot/snapshot.ts';
import { waitForGuildIds } from '../snapshot/wait-for-guild-ids.ts';
import { Dispatcher, type DispatchSocket } from '../socket/dispatcher.ts';
import type { Command, Identify, Resume } from '../socket/parse-frame.ts';
import { Refusal } from '../socket/refusal.ts';
import { checkCachePolicy, checkIntents } from './check-identify.ts';
import { sendReadyAndGuilds } from './send-guilds.ts';
import { createSessionId, shardOfSession } from './session-id.ts';
import { markAsLoading, waitUntilSettled } from './settle.ts';
import { waitWhileParked } from './wait-while-parked.ts';

export interface SessionSocket extends DispatchSocket {
  /** Ends the session, and tells the bot to identify again. */
  invalidateSession(): void;
  refuse(refusal: Refusal): void;
}

type FirstFrame = ({ readonly kind: 'identify' } & Identify) | ({ readonly kind: 'resume' } & Resume);

const POLL_MS = 100;
const RESUMED = { t: 'RESUMED', d: '{}' };

/**
 * One bot shard's session, on one socket. It goes through these stages:
 *
 * 1. `loading`: it takes the shard from the previous session, and sends READY and the guilds.
 * 2. `settling`: it waits until the library is ready. The previous session gets the interactions while it lasts.
 * 3. `live`: it sends the events that the previous session had not acknowledged, and then new ones.
 * 4. `parked`: a newer session has taken the shard. If that one goes away, this bot is told to identify again.
 *
 * A Resume starts at stage 3 or 4.
 */
export class Session {
  readonly dispatcher: Dispatcher;
  readonly holder: Holder;
  readonly #deps: ProxyDeps;
  readonly #socket: SessionSocket;
  readonly #shard: BotShard;
  readonly #ending = new AbortController();
  readonly #commands: CommandRunner;
  readonly #deliveries = new Map<StreamKind, Delivery>();
  /** The guilds that the bot knows, and whether each is available. */
  readonly #guilds = new Map<string, boolean>();
  readonly #running: Promise<void>;
  #stage: BotReport['stage'] = 'loading';
  #library = '';
  #ended: Promise<void> | undefined;

  constructor(deps: ProxyDeps, socket: SessionSocket, frame: FirstFrame) {
    const { signal } = this.#ending;
    const isIdentify = frame.kind === 'identify';
    const shard = isIdentify ? { id: frame.shard[0], count: frame.shard[1] } : shardOfSession(frame.sessionId);
    this.#deps = deps;
    this.#socket = socket;
    this.#shard = shard ?? { id: 0, count: 1 };
    const sessionId = isIdentify ? createSessionId(this.#shard) : frame.sessionId;
    this.holder = { instanceId: deps.broker.instance.id, writerId: randomUUID(), sessionId };
    this.dispatcher = new Dispatcher(socket, isIdentify ? 0 : frame.sequence, signal);
    this.#commands = new CommandRunner(deps, this.#shard, this.dispatcher, signal);
    this.#running = this.#run(async () => {
      // The socket must know this session before the session can end it.
      await Promise.resolve();
      if (isIdentify) await this.#identify(frame);
      else if (shard) await this.#resume(frame.sequence);
    });
    runInBackground(this.#running);
  }

  get report(): BotReport {
    return {
      shard: this.#shard.id,
      shardCount: this.#shard.count,
      library: this.#library,
      stage: this.#stage,
      guilds: this.#guilds.size,
      lagMs: this.#stage === 'live' ? Math.round(this.#deliveries.get('events')?.lagMs ?? 0) : 0,
      unacknowledged: this.dispatcher.sentSequence - this.dispatcher.acknowledgedSequence,
    };
  }

  runCommand(command: Command): void {
    // A parked process must not change the presence or leave a voice channel, for instance while it shuts down.
    if (this.#stage !== 'parked' || command.kind === 'members') this.#commands.run(command);
  }

  /** Stops one kind of delivery, because a newer session is about to take it. */
  async release(kind: StreamKind): Promise<void> {
    await this.#deliveries.get(kind)?.release();
  }

  /** Stops everything and saves the progress. It is safe to call twice. */
  end({ isClosedByBot }: { readonly isClosedByBot: boolean }): Promise<void> {
    this.#ending.abort();
    this.#ended ??= this.#running.then(async () => {
      await Promise.all([...this.#deliveries.values()].map((delivery) => delivery.saveAtEnd(isClosedByBot)));
    });
    return this.#ended;
  }

  /** When `work` returns, the session cannot go on, and the bot must identify again. */
  async #run(work: () => Promise<void>): Promise<void> {
    const { signal } = this.#ending;
    try {
      await work();
      if (!signal.aborted) this.#socket.invalidateSession();
    } catch (error) {
      if (error instanceof Refusal) this.#socket.refuse(error);
      else if (error !== signal.reason) throw error;
    }
  }

  async #identify({ intents, largeThreshold, library, presence }: Identify): Promise<void> {
    const deps = this.#deps;
    const { signal } = this.#ending;
    const { sessionId } = this.holder;
    const shard = this.#shard;
    this.#library = deps.redact(library);
    checkIntents(intents, deps.gatewayIntents);
    const botUser = await this.#waitForCache();
    await waitForGuildIds(deps, signal);
    const startedAt = await this.#retry(() => readRedisTime(deps.broker));
    const settings: SessionSettings = { intents, largeThreshold, library: this.#library, startedAt };
    const translator = this.#createTranslator(settings, botUser);
    if (presence) this.#commands.run({ kind: 'presence', presence });

    const { cursors, hasLivePredecessor } = await takeOver(deps, { shard, kind: 'events' }, this.holder, signal);
    const events = this.#startDelivery('events', { sessionId, settings, cursors }, translator);
    let isTaken = false;
    runInBackground(events.ended.then(() => (isTaken = true)));
    deps.log.info({ ...this.report }, 'A bot has identified.');

    const snapshot = new Snapshot(deps, shard, cursors);
    this.#commands.snapshot = snapshot;
    const { dispatcher } = this;
    const takeInteractions = async (): Promise<void> => {
      if (!isTaken && !this.#deliveries.has('interactions')) await this.#takeInteractions(settings, translator);
    };
    await markAsLoading(deps, shard, async () => {
      const guilds = this.#guilds;
      await sendReadyAndGuilds(deps, { sessionId, shard, settings, botUser, snapshot, dispatcher, guilds, signal });
      const lastGuildSequence = dispatcher.sentSequence;
      if (!hasLivePredecessor) await takeInteractions();
      await dispatcher.until(() => dispatcher.acknowledgedSequence >= lastGuildSequence);
    });
    this.#stage = 'settling';
    await waitUntilSettled(deps, {
      shard,
      membersBusyAt: () => this.#commands.membersBusyAt,
      // Many deploys stop the older process as soon as the newer one is ready, and an interaction can wait only 3 s.
      onPoll: async () => {
        if (!this.#deliveries.has('interactions') && (await this.#hasPredecessorClosed())) await takeInteractions();
      },
      signal,
    });
    this.#commands.snapshot = undefined;
    events.startSending();
    await takeInteractions();
    await this.#serve(events);
  }

  async #resume(sequence: number): Promise<void> {
    const { progressStore } = this.#deps;
    const shard = this.#shard;
    const takeBack = (kind: StreamKind) => this.#retry(() => progressStore.takeBack({ shard, kind }, this.holder));
    const progress = await takeBack('events');
    if (!progress) {
      const holders = await this.#retry(() => progressStore.readHolders({ shard, kind: 'events' }));
      const isHeldByOther = holders.some(
        ({ sessionId, isReplaced }) => !isReplaced && sessionId !== this.holder.sessionId,
      );
      if (!isHeldByOther) return;
      return this.#resumeParked(await takeBack('interactions'), sequence);
    }
    const { settings, resumableFrom = Number.POSITIVE_INFINITY } = progress;
    if (sequence < resumableFrom) return;
    this.#library = settings.library;
    const translator = this.#createTranslator(settings, await this.#waitForCache());
    const startAt = (kind: StreamKind, saved: Progress): Delivery =>
      this.#startDelivery(kind, { ...saved, cursors: cursorsAt(saved, sequence) }, translator);
    const events = startAt('events', progress);
    const savedInteractions = await takeBack('interactions');
    const interactions = savedInteractions && startAt('interactions', savedInteractions);
    // The saved checkpoints use the sequence numbers that the next events will use again, so they are replaced first.
    await Promise.all([events.saved, interactions?.saved]);
    const snapshot = new Snapshot(this.#deps, shard, cursorsAt(progress, sequence));
    for (const id of await this.#retry(() => snapshot.knownGuildIds(settings.startedAt))) this.#guilds.set(id, true);
    await this.dispatcher.sendWhenRoom([RESUMED]);
    this.#deps.log.info({ ...this.report }, 'A bot has resumed.');
    events.startSending();
    if (interactions) interactions.startSending();
    else await this.#takeInteractions(settings, translator);
    await this.#serve(events);
  }

  /**
   * Resumes the older process of a deploy. If it were told to identify, it would take the shard back. It has `saved`
   * progress in the interactions as long as the newer process is not ready for them.
   */
  async #resumeParked(saved: Progress | undefined, sequence: number): Promise<void> {
    let interactions: Delivery | undefined;
    if (saved) {
      const translator = this.#createTranslator(saved.settings, await this.#waitForCache());
      interactions = this.#startDelivery('interactions', { ...saved, cursors: cursorsAt(saved, sequence) }, translator);
      await interactions.saved;
    }
    await this.dispatcher.sendWhenRoom([RESUMED]);
    interactions?.startSending();
    await this.#park();
  }

  /** Waits until the gateway has connected and the cache has stored the bot's user, and returns that user. */
  async #waitForCache(): Promise<Json> {
    const { guildReader, clock } = this.#deps;
    while (true) {
      const [policy, botUser] = await this.#retry(() => Promise.all([guildReader.policy(), guildReader.botUser()]));
      if (policy) checkCachePolicy(policy);
      if (policy && botUser) return botUser;
      await pause(clock, POLL_MS, this.#ending.signal);
    }
  }

  #createTranslator(settings: SessionSettings, botUser: Json): Translator {
    const options = { shard: this.#shard, settings, botUserId: String(botUser.id), guilds: this.#guilds };
    return new Translator(this.#deps, options);
  }

  #startDelivery(kind: StreamKind, progress: Omit<Progress, 'checkpoints'>, translator: Translator): Delivery {
    const { holder, dispatcher } = this;
    const { signal } = this.#ending;
    const name = { shard: this.#shard, kind };
    const delivery = new Delivery(this.#deps, { name, holder, progress, dispatcher, translator, signal });
    this.#deliveries.set(kind, delivery);
    // After a gap the bot's own cache is wrong. A new session loads the guilds again, and counts what was skipped.
    runInBackground(delivery.ended.then((end) => end === 'gap' && !signal.aborted && this.#socket.invalidateSession()));
    return delivery;
  }

  async #takeInteractions(settings: SessionSettings, translator: Translator): Promise<void> {
    const name = { shard: this.#shard, kind: 'interactions' } as const;
    const { cursors } = await takeOver(this.#deps, name, this.holder, this.#ending.signal);
    this.#startDelivery(
      'interactions',
      { sessionId: this.holder.sessionId, settings, cursors },
      translator,
    ).startSending();
  }

  async #hasPredecessorClosed(): Promise<boolean> {
    const name = { shard: this.#shard, kind: 'interactions' } as const;
    const holders = await this.#retry(() => this.#deps.progressStore.readHolders(name));
    return holders.every(({ isClosedByBot }) => isClosedByBot);
  }

  async #serve(events: Delivery): Promise<void> {
    this.#stage = 'live';
    if ((await events.ended) === 'taken') await this.#park();
  }

  async #park(): Promise<void> {
    this.#stage = 'parked';
    this.#deps.log.info({ ...this.report }, 'A newer process of the bot has this shard. The older one can be stopped.');
    await waitWhileParked(this.#deps, this.#shard, this.#ending.signal);
  }

  #retry<Result>(action: () => Promise<Result>): Promise<Result> {
    return retryRedis(this.#deps.broker, { doing: "starting a bot's session", signal: this.#ending.signal }, action);
  }
}
