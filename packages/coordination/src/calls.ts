import { withTimeout } from '@shardyard/async';
import { type CallArgs, type CallName, type CallReturn, type Instance, MAX_CALL_BYTES } from '@shardyard/protocol';
import type { CoordinationDeps } from './deps.ts';
import { callsChannel } from './keys.ts';

/** Answers one kind of call. Its arguments and its result are sent as JSON. */
export type CallHandler<Name extends CallName> = (args: CallArgs<Name>) => CallReturn<Name> | Promise<CallReturn<Name>>;

/** The result or the error of one instance in `callEach`. */
export type CallOutcome<Name extends CallName> = { readonly instance: Instance } & (
  | { readonly ok: true; readonly value: CallReturn<Name> }
  | { readonly ok: false; readonly error: CallError }
);

/** After `unreachable` or `unknown-name`, the handler has not run. After `timeout`, it may have run. */
export type CallFailure = 'unreachable' | 'unknown-name' | 'timeout' | 'too-large' | 'busy' | 'threw';

export class CallError extends Error {
  override readonly name = 'CallError';
  readonly failure: CallFailure;

  constructor(failure: CallFailure, message: string, options?: ErrorOptions) {
    super(message, options);
    this.failure = failure;
  }
}

/** A call as it is published. Instances of other releases read these field names. */
interface Request {
  /** A number that the caller chooses, to recognize the answer. */
  readonly call: number;
  /** The caller's instance id. */
  readonly from: string;
  readonly name: string;
  readonly args: unknown;
}

/** An answer as it is published. Instances of other releases read these field names. */
interface Answer {
  /** The `call` number of the request. */
  readonly answers: number;
  readonly value?: unknown;
  readonly failure?: CallFailure;
  /** The error message that belongs to `failure`. */
  readonly why?: string;
}

const DEFAULT_TIMEOUT_MS = 5_000;
const MAX_OPEN_CALLS = 10_000;

/**
 * Calls a named function on another instance over a Redis channel, and answers the calls of other instances. A call is
 * never stored or repeated, so it runs at most once.
 */
export class Calls {
  readonly #deps: CoordinationDeps;
  readonly #redact: (text: string) => string;
  readonly #handlers = new Map<string, (args: never) => unknown>();
  /** The calls that wait for their answer, by call number. */
  readonly #openCalls = new Map<number, (answer: Answer) => void>();
  readonly #listening: Promise<void>;
  #lastCallNumber = 0;

  constructor(deps: CoordinationDeps, redact: (text: string) => string) {
    this.#deps = deps;
    this.#redact = redact;
    this.#listening = new Promise((onListening) => {
      deps.subscriptions.add(callsChannel(deps, deps.instance.id), {
        onListening,
        onMessage: (text) => {
          this.#receive(text).catch((error) => deps.log.warn({ err: error }, 'A call could not be answered.'));
        },
      });
    });
  }

  /** Resolves once other instances can reach this one. */
  whenListening(): Promise<void> {
    return this.#listening;
  }

  /** Sets the handler for a call name. Returns a function that removes this handler, unless another has replaced it. */
  answer<Name extends CallName>(name: Name, handler: CallHandler<Name>): () => void {
    this.#handlers.set(name, handler);
    return () => {
      if (this.#handlers.get(name) === handler) this.#handlers.delete(name);
    };
  }

  /** Returns the other instance's result. If there is none, it throws a `CallError` that says why. */
  async call<Name extends CallName>(
    instanceId: string,
    name: Name,
    args: CallArgs<Name>,
    timeoutMs: number = DEFAULT_TIMEOUT_MS,
  ): Promise<CallReturn<Name>> {
    if (this.#openCalls.size >= MAX_OPEN_CALLS) {
      throw new CallError('busy', `${MAX_OPEN_CALLS} calls are already open.`);
    }
    this.#lastCallNumber++;
    const callNumber = this.#lastCallNumber;
    const answered = new Promise<Answer>((resolve) => this.#openCalls.set(callNumber, resolve));
    const sendAndWait = async (): Promise<Answer> => {
      await this.#listening;
      // A call that has timed out in the meantime is not sent.
      if (this.#openCalls.has(callNumber)) {
        await this.#send(instanceId, { call: callNumber, from: this.#deps.instance.id, name, args });
      }
      return answered;
    };
    try {
      const answer = await withTimeout(this.#deps.clock, timeoutMs, `Calling ${name} on ${instanceId}`, sendAndWait());
      if (answer.failure) throw new CallError(answer.failure, answer.why ?? '');
      return answer.value as CallReturn<Name>;
    } catch (error) {
      // A TypeError means that the arguments cannot be written as JSON, which is a bug in the caller.
      if (error instanceof CallError || error instanceof TypeError) throw error;
      // A PUBLISH that failed may still have been delivered. So it counts as a timeout: the handler may have run.
      throw new CallError('timeout', (error as Error).message, { cause: error });
    } finally {
      this.#openCalls.delete(callNumber);
    }
  }

  /** Calls all the given instances at once. If one fails, the results of the others are still returned. */
  callEach<Name extends CallName>(
    instances: readonly Instance[],
    name: Name,
    args: CallArgs<Name>,
    timeoutMs?: number,
  ): Promise<CallOutcome<Name>[]> {
    return Promise.all(
      instances.map((instance) =>
        this.call(instance.id, name, args, timeoutMs).then(
          (value): CallOutcome<Name> => ({ instance, ok: true, value }),
          (error): CallOutcome<Name> => {
            if (!(error instanceof CallError)) throw error;
            return { instance, ok: false, error };
          },
        ),
      ),
    );
  }

  async #send(instanceId: string, message: Request | Answer): Promise<void> {
    const text = JSON.stringify(message, (_key, value) => (typeof value === 'string' ? this.#redact(value) : value));
    if (Buffer.byteLength(text) > MAX_CALL_BYTES) {
      throw new CallError('too-large', 'Arguments and results are limited to 4 MiB of JSON. Send the data in parts.');
    }
    const receivers = await this.#deps.redis.publish(callsChannel(this.#deps, instanceId), text);
    // In a Cluster, PUBLISH counts only the subscribers of one node, so a count of 0 proves nothing.
    if (receivers === 0 && !this.#deps.redis.isCluster) {
      throw new CallError('unreachable', `Instance ${instanceId} is not listening. It may have stopped.`);
    }
  }

  async #receive(text: string): Promise<void> {
    const message = JSON.parse(text) as Request | Answer;
    if ('answers' in message) {
      const resolveCall = this.#openCalls.get(message.answers);
      resolveCall?.(message);
      return;
    }
    const { call: callNumber, from, name, args } = message;
    try {
      const handler = this.#handlers.get(name);
      if (!handler) throw new CallError('unknown-name', `Instance ${this.#deps.instance.id} has no function ${name}.`);
      const value = await handler(args as never);
      await this.#send(from, { answers: callNumber, value });
    } catch (error) {
      const failure = error instanceof CallError ? error.failure : 'threw';
      const why = error instanceof Error ? error.message : String(error);
      await this.#send(from, { answers: callNumber, failure, why });
    }
  }
}
