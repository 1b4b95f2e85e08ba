import { withTimeout } from '@shardyard/async';
import { asError } from './as-error.ts';
import { HandlerContext, type SharedEventState } from './events/handler-context.ts';
import { isInternalEvent, toInternalContext } from './events/internal-events.ts';
import type { HandlerOptions, RawEvent } from './events/types.ts';
import type { EventExecution, Host, IncomingEvent } from './host.ts';
import { InteractionExpiredError } from './interactions/first-response.ts';
import { Responder } from './interactions/responder.ts';
import { RoutedInteraction } from './interactions/routed-interaction.ts';
import { hintIfUnhandled } from './interactions/unhandled.ts';
import type { ModuleSet } from './modules/module-set.ts';
import type { Hook, ListenerHook } from './modules/registration.ts';

// Discord needs the first response within 3 s, and then accepts further messages for 15 minutes:
// https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
const INTERACTION_DEADLINE_MS = 3_000;
const INTERACTION_TOKEN_LIFETIME_MS = 15 * 60_000;
const ERROR_HANDLERS_TIMEOUT_MS = 5_000;

/** One handler or middleware that threw or timed out. */
export interface ModuleFailure {
  readonly module: string;
  readonly error: Error;
  /** Whether middleware failed. If so, the handlers of other modules may not have run either. */
  readonly isMiddleware: boolean;
}

type HandlerIdentity = Pick<Hook<unknown>, 'module' | 'label'>;
/** A promise for work that is still running, or undefined if the work ended synchronously. */
type PendingWork = Promise<unknown> | undefined;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';

const waitForBoth = (a: PendingWork, b: PendingWork): PendingWork => (a && b ? a.then(() => b) : (a ?? b));

/** With `sequential: true`, all handlers of a guild share one queue, which has this key. */
const WHOLE_GUILD_KEY = '';

/**
 * Stands in for a module when a failure happens outside any module's code. An example is a payload that differs from
 * Discord's documentation.
 */
const FRAMEWORK: HandlerIdentity = { module: 'shardyard', label: 'shardyard' };

/**
 * Runs one event through the middleware and the handlers, and collects their failures. The handler service creates one
 * for each event. To keep that cheap, it creates no promise for a handler that is not async.
 */
export class Dispatch implements SharedEventState {
  readonly host: Host;
  readonly event: IncomingEvent;
  readonly execution: EventExecution;
  readonly responder: Responder | undefined;
  /** Undefined while nothing has failed. */
  failures: ModuleFailure[] | undefined;
  /** Whether the event is an interaction that was too old to be handled. */
  isExpired = false;
  readonly #modules: ModuleSet;
  readonly #onlyModules: readonly string[] | undefined;
  readonly #isInternal: boolean;
  #state: Record<string, unknown> | undefined;
  /** The async handlers and middleware that have started and not yet ended. */
  #unfinished: HandlerIdentity[] | undefined;
  #routed: RoutedInteraction | undefined;
  #isAbandoned = false;
  /** The errors that the error handlers have been given. */
  #reported: Set<Error> | undefined;

  /** If `onlyModules` is given, the handlers of other modules do not run. The replay of a dead letter uses this. */
  constructor(
    host: Host,
    modules: ModuleSet,
    event: IncomingEvent,
    execution: EventExecution,
    onlyModules?: readonly string[],
  ) {
    this.host = host;
    this.event = event;
    this.execution = execution;
    this.responder = event.type === 'INTERACTION_CREATE' ? this.#createResponder() : undefined;
    if (this.responder) host.saveMembers(event);
    this.#modules = modules;
    this.#onlyModules = onlyModules;
    this.#isInternal = isInternalEvent(event.type);
  }

  get state(): Record<string, unknown> {
    this.#state ??= {};
    return this.#state;
  }

  /**
   * Starts the handlers. Returns undefined if they have all ended already. A failure goes to `failures`, and is not
   * thrown.
   */
  start(): PendingWork {
    if (this.responder)
      return this.#dispatchInteraction(this.responder).catch((error) => this.#recordFailure(FRAMEWORK, error));
    if (this.#isInternal) return this.#runHandlers();
    return this.#modules.listenersOf(this.event.type).length > 0 ? this.#runMiddleware(0) : undefined;
  }

  /**
   * Records `error` as the failure of each handler that has not ended. Later failures of those handlers are ignored.
   */
  async abandon(error: Error): Promise<void> {
    const unfinished = this.#unfinished ?? [];
    const handlers = unfinished.filter((identity) => !this.#isMiddleware(identity));
    // Middleware that is waiting for a slow handler is not at fault. If no handler is running, the failure is recorded
    // for the middleware that started last.
    const timedOut = handlers.length > 0 ? handlers : unfinished.slice(-1);
    const reports = timedOut.map((identity) => this.#recordFailure(identity, error));
    this.#isAbandoned = true;
    await Promise.all(reports);
    // This is not awaited, because a slow Discord may be the reason for the timeout. It logs its own errors.
    void this.#finishInteraction();
  }

  #createResponder(): Responder {
    return new Responder(this.host, this.event, (error) =>
      this.#reported?.has(error) ? undefined : this.#report(this.#routed?.match.route ?? FRAMEWORK, error),
    );
  }

  async #dispatchInteraction(responder: Responder): Promise<void> {
    const match = this.#modules.router.find(this.event.data);
    if (!match) hintIfUnhandled(this.host, this.event, responder, this.#modules);
    const isRouted = match !== undefined && this.#isIncluded(match.route);
    if (!isRouted && this.#modules.listenersOf(this.event.type).length === 0) return;
    const ageMs = this.host.clock.now() - this.event.createdAt;
    if (ageMs >= INTERACTION_DEADLINE_MS) {
      // A redelivered interaction can still be answered if the earlier delivery sent a first response in time.
      const mayHaveResponse = this.event.redelivered && ageMs < INTERACTION_TOKEN_LIFETIME_MS;
      const canBeAnswered = mayHaveResponse && (await responder.recover());
      this.isExpired = !canBeAnswered;
      if (this.isExpired) return;
    }
    if (isRouted) this.#routed = new RoutedInteraction(this, responder, match, this.#modules);
    await this.#runMiddleware(0);
    await this.#finishInteraction();
  }

  async #finishInteraction(): Promise<void> {
    const module = this.#routed?.match.route.module;
    const hasFailed = this.failures?.some((failure) => failure.isMiddleware || failure.module === module) ?? false;
    const isReplyLost = (await this.responder?.settle()) ?? false;
    await this.#routed?.finish(hasFailed || isReplyLost).catch((error) => {
      // The responder has already counted this as a loss.
      if (error instanceof InteractionExpiredError) return;
      this.host.tools.log.warn({ err: error, module }, 'An interaction could not be answered.');
    });
  }

  /** Runs the middleware at `index`, whose `next` runs the following one. The handlers run after the last. */
  #runMiddleware(index: number, middleware = this.#modules.middleware): PendingWork {
    const hook = middleware[index];
    if (!hook) return this.#runHandlers();
    let downstream: Promise<void> | undefined;
    const next = (): Promise<void> => {
      downstream ??= Promise.resolve(this.#runMiddleware(index + 1, middleware)).then(() => {});
      return downstream;
    };
    const middlewareWork = this.#callHandler(
      hook,
      (context) => hook.handler(context, next),
      new HandlerContext(this, hook.label).typed(),
    );
    // The event is not done until its handlers are, even if the middleware did not wait for them.
    return middlewareWork ? middlewareWork.then(() => downstream) : downstream;
  }

  #runHandlers(): PendingWork {
    if (this.#isAbandoned) return undefined;
    let pending: PendingWork;
    for (const hook of this.#modules.listenersOf(this.event.type)) {
      if (!this.#isIncluded(hook)) continue;
      if (hook.mode === 'once') {
        // Only the event that removes a `once` listener may run it.
        const wasRemovedNow = hook.remove();
        if (!wasRemovedNow) continue;
      }
      pending = waitForBoth(pending, this.#runListener(hook));
    }
    const routed = this.#routed;
    if (!routed) return pending;
    return waitForBoth(
      pending,
      this.#callHandler(routed.match.route, () => routed.run(), routed.context),
    );
  }

  #runListener(hook: ListenerHook): PendingWork {
    if (hook.mode !== 'raw') {
      const context = new HandlerContext(this, hook.label).typed<never>();
      return this.#callHandler(hook, hook.handler, this.#isInternal ? (toInternalContext(context) as never) : context);
    }
    const { type: t, json: d, sequence: s, shard, redelivered } = this.event;
    return this.#callHandler(hook, hook.handler, { t, d, s, shard, redelivered } satisfies RawEvent as never);
  }

  /** Calls a handler or middleware, and records its failure if it throws or rejects. */
  #callHandler<Input>(
    identity: HandlerIdentity & HandlerOptions<Input>,
    handler: (input: Input) => unknown,
    input: Input,
  ): PendingWork {
    const { sequential } = identity;
    let result: unknown;
    try {
      result = sequential
        ? this.execution.runSequentially(sequential === true ? WHOLE_GUILD_KEY : String(sequential(input)), () =>
            handler(input),
          )
        : handler(input);
      if (!isThenable(result)) return undefined;
    } catch (error) {
      return this.#recordFailure(identity, error);
    }
    this.#unfinished ??= [];
    const unfinished = this.#unfinished;
    const markFinished = (): void => {
      unfinished.splice(unfinished.indexOf(identity), 1);
    };
    unfinished.push(identity);
    return Promise.resolve(result).then(markFinished, (error) => {
      markFinished();
      return this.#recordFailure(identity, error);
    });
  }

  /** Stores the failure, so that the event becomes a dead letter, and reports it. */
  async #recordFailure(identity: HandlerIdentity, thrown: unknown): Promise<void> {
    if (this.#isAbandoned) return;
    const error = asError(thrown);
    // An expired interaction is counted as a loss, and a replay could not answer it.
    if (!(error instanceof InteractionExpiredError)) {
      const isMiddleware = identity === FRAMEWORK || this.#isMiddleware(identity);
      this.failures ??= [];
      this.failures.push({ module: identity.module, error, isMiddleware });
    }
    await this.#report(identity, error);
  }

  /** Logs the error, and calls the modules' error handlers. */
  async #report(identity: HandlerIdentity, error: Error): Promise<void> {
    const { module } = identity;
    const { type } = this.event;
    const { clock, tools } = this.host;
    this.#reported ??= new Set();
    this.#reported.add(error);
    tools.log.error({ err: error, module, event: this.#routed?.match.route.label ?? type }, 'A handler failed.');
    const contextFor = (hook: HandlerIdentity) => new HandlerContext(this, `${hook.label} ${identity.label}`).typed();
    const reporting = this.#modules.callErrorHandlers(
      { error, module, type },
      this.#isInternal ? undefined : contextFor,
    );
    await withTimeout(clock, ERROR_HANDLERS_TIMEOUT_MS, 'The error handlers', reporting).catch((timeout) =>
      tools.log.warn({ err: timeout, module }, 'An error handler took too long, so the event continues without it.'),
    );
  }

  #isIncluded({ module }: HandlerIdentity): boolean {
    return this.#onlyModules?.includes(module) ?? true;
  }

  #isMiddleware(identity: HandlerIdentity): boolean {
    return this.#modules.middleware.some((hook) => hook === identity);
  }
}
