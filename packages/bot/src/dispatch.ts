import { withTimeout } from '@shardyard/async';
import { Context, type Occasion } from './events/context.ts';
import type { HandlerOptions, RawEvent } from './events/types.ts';
import type { Host, Incoming, Run } from './host.ts';
import { Answering } from './interactions/answering.ts';
import { InteractionExpiredError, Responder } from './interactions/responder.ts';
import type { ModuleSet } from './modules/module-set.ts';
import type { Hook, ListenerHook } from './modules/registration.ts';
import { asError } from './thrown.ts';

const INTERACTION_DEADLINE_MS = 3_000;
const TOKEN_LIFE_MS = 15 * 60_000;
const ERROR_HANDLERS_LIMIT_MS = 5_000;

export interface ModuleFailure {
  readonly module: string;
  readonly error: Error;
  /** Whether it was middleware, which may have kept other modules from the event. */
  readonly isMiddleware: boolean;
}

type Owner = Pick<Hook<unknown>, 'module' | 'label'>;
type Pending = Promise<unknown> | undefined;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';

const both = (a: Pending, b: Pending): Pending => (a && b ? a.then(() => b) : (a ?? b));

/** One event on its way through the middleware and handlers. Handlers that are not async cost no promise. */
export class Dispatch implements Occasion {
  readonly host: Host;
  readonly event: Incoming;
  readonly run: Run;
  readonly responder: Responder | undefined;
  failures: ModuleFailure[] | undefined;
  /** Whether it is an interaction that came too late to be run. */
  isExpired = false;
  readonly #modules: ModuleSet;
  readonly #only: readonly string[] | undefined;
  #state: Record<string, unknown> | undefined;
  #unfinished: Owner[] | undefined;
  #answering: Answering | undefined;
  #isAbandoned = false;

  /** With `only`, the handlers of other modules are left out. */
  constructor(host: Host, modules: ModuleSet, event: Incoming, run: Run, only?: readonly string[]) {
    this.host = host;
    this.event = event;
    this.run = run;
    this.responder = event.type === 'INTERACTION_CREATE' ? new Responder(host, event) : undefined;
    this.#modules = modules;
    this.#only = only;
  }

  get state(): Record<string, unknown> {
    this.#state ??= {};
    return this.#state;
  }

  /** Returns undefined if everything has ended already. It neither throws nor rejects. */
  start(): Pending {
    if (this.responder) return this.#interact(this.responder).catch((error) => this.#fail(FRAMEWORK, error));
    return this.#modules.listenersOf(this.event.type).length > 0 ? this.#through(0) : undefined;
  }

  /** Fails the handlers that have not ended. What they do from now on is ignored. */
  async abandon(error: Error): Promise<void> {
    const unfinished = this.#unfinished ?? [];
    const handlers = unfinished.filter((owner) => !this.#isMiddleware(owner));
    // Middleware that waits for a late handler is not at fault.
    const late = handlers.length > 0 ? handlers : unfinished.slice(-1);
    const reports = late.map((owner) => this.#fail(owner, error));
    this.#isAbandoned = true;
    await Promise.all(reports);
    // Not waited for: Discord being slow may be why it timed out.
    void this.#finishAnswer();
  }

  async #interact(responder: Responder): Promise<void> {
    const match = this.#modules.routes.find(this.event.data);
    const isRouted = match !== undefined && this.#includes(match.route);
    if (!isRouted && this.#modules.listenersOf(this.event.type).length === 0) return;
    const age = this.host.clock.now() - this.event.createdAt;
    if (age >= INTERACTION_DEADLINE_MS) {
      this.isExpired = !(this.event.redelivered && age < TOKEN_LIFE_MS && (await responder.resume()));
      if (this.isExpired) return;
    }
    if (isRouted) this.#answering = new Answering(this, responder, match, this.#modules.settings);
    await this.#through(0);
    await this.#finishAnswer();
  }

  async #finishAnswer(): Promise<void> {
    const module = this.#answering?.match.route.module;
    const hasFailed = this.failures?.some((failure) => failure.isMiddleware || failure.module === module) ?? false;
    await this.#answering?.finish(hasFailed).catch((error) => {
      if (error instanceof InteractionExpiredError) return;
      this.host.tools.log.warn({ err: error, module }, 'An interaction could not be answered.');
    });
  }

  #through(index: number, middleware = this.#modules.middleware): Pending {
    const hook = middleware[index];
    if (!hook) return this.#deliver();
    let rest: Promise<void> | undefined;
    const next = (): Promise<void> => {
      rest ??= Promise.resolve(this.#through(index + 1, middleware)).then(() => {});
      return rest;
    };
    const own = this.#attempt(hook, (context) => hook.handler(context, next), new Context(this, hook.label).typed());
    // The event is not done until its handlers are, even if the middleware did not wait for them.
    return own ? own.then(() => rest) : rest;
  }

  #deliver(): Pending {
    if (this.#isAbandoned) return undefined;
    let pending: Pending;
    for (const hook of this.#modules.listenersOf(this.event.type)) {
      if (this.#includes(hook) && (hook.mode !== 'once' || hook.remove())) pending = both(pending, this.#listen(hook));
    }
    const answering = this.#answering;
    if (!answering) return pending;
    return both(
      pending,
      this.#attempt(answering.match.route, () => answering.run(), answering.context),
    );
  }

  #listen(hook: ListenerHook): Pending {
    if (hook.mode !== 'raw') return this.#attempt(hook, hook.handler, new Context(this, hook.label).typed<never>());
    const { type: t, json: d, sequence: s, shard, redelivered } = this.event;
    return this.#attempt(hook, hook.handler, { t, d, s, shard, redelivered } satisfies RawEvent as never);
  }

  #attempt<Input>(owner: Owner & HandlerOptions<Input>, handler: (input: Input) => unknown, input: Input): Pending {
    const { sequential } = owner;
    let result: unknown;
    try {
      result = sequential
        ? this.run.inTurn(sequential === true ? '' : String(sequential(input)), () => handler(input))
        : handler(input);
      if (!isThenable(result)) return undefined;
    } catch (error) {
      return this.#fail(owner, error);
    }
    this.#unfinished ??= [];
    const unfinished = this.#unfinished;
    const end = (): void => void unfinished.splice(unfinished.indexOf(owner), 1);
    unfinished.push(owner);
    return Promise.resolve(result).then(end, (error) => {
      end();
      return this.#fail(owner, error);
    });
  }

  async #fail(owner: Owner, thrown: unknown): Promise<void> {
    const error = asError(thrown);
    if (this.#isAbandoned || error instanceof InteractionExpiredError) return;
    const { module } = owner;
    const { type } = this.event;
    const { clock, tools } = this.host;
    this.failures ??= [];
    this.failures.push({ module, error, isMiddleware: owner === FRAMEWORK || this.#isMiddleware(owner) });
    tools.log.error({ err: error, module, event: this.#answering?.match.route.label ?? type }, 'A handler failed.');
    const contextFor = (hook: Owner) => new Context(this, `${hook.label} ${owner.label}`).typed();
    const reporting = this.#modules.report({ error, module }, type, contextFor);
    await withTimeout(clock, ERROR_HANDLERS_LIMIT_MS, 'The error handlers', reporting).catch((late) =>
      tools.log.warn({ err: late, module }, 'An error handler is slow, and is no longer waited for.'),
    );
  }

  #includes({ module }: Owner): boolean {
    return this.#only?.includes(module) ?? true;
  }

  #isMiddleware(owner: Owner): boolean {
    return this.#modules.middleware.some((hook) => hook === owner);
  }
}

/** Stands for the steps before any module's code, such as reading a payload that is not what Discord documents. */
const FRAMEWORK: Owner = { module: 'shardyard', label: 'shardyard' };
