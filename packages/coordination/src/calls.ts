import { withTimeout } from '@shardyard/async';
import { type CallArgs, type CallName, type CallResult, type Instance, MAX_CALL_BYTES } from '@shardyard/protocol';
import type { CoordinationDeps } from './deps.ts';

/** Arguments and results travel as JSON. */
export type CallHandler<Name extends CallName> = (args: CallArgs<Name>) => CallResult<Name> | Promise<CallResult<Name>>;

export type CallOutcome<Name extends CallName> = { readonly instance: Instance } & (
  | { readonly ok: true; readonly value: CallResult<Name> }
  | { readonly ok: false; readonly error: CallError }
);

/** `unreachable` and `unknown-name` mean that nothing ran. After `timeout` it may have. */
export type CallFailure = 'unreachable' | 'unknown-name' | 'timeout' | 'too-large' | 'busy' | 'threw';

export class CallError extends Error {
  override readonly name = 'CallError';
  readonly failure: CallFailure;

  constructor(failure: CallFailure, message: string) {
    super(message);
    this.failure = failure;
  }
}

type Request = { readonly call: number; readonly from: string; readonly name: string; readonly args: unknown };
type Answer = {
  readonly answers: number;
  readonly value?: unknown;
  readonly failure?: CallFailure;
  readonly why?: string;
};

const DEFAULT_TIMEOUT_MS = 5_000;
const MAX_OPEN_CALLS = 10_000;

/** Calls a named function on another instance. A call is never stored or repeated, so it runs at most once. */
export class Calls {
  readonly #link: CoordinationDeps;
  readonly #redact: (text: string) => string;
  readonly #handlers = new Map<string, (args: never) => unknown>();
  readonly #open = new Map<number, (answer: Answer) => void>();
  readonly #listening: Promise<void>;
  #lastCall = 0;

  constructor(link: CoordinationDeps, redact: (text: string) => string) {
    this.#link = link;
    this.#redact = redact;
    this.#listening = new Promise((onListening) => {
      link.subscriptions.add(this.#channelOf(link.instance.id), {
        onListening,
        onMessage: (text) => {
          this.#receive(text).catch((error) => link.log.warn({ err: error }, 'A call could not be answered.'));
        },
      });
    });
  }

  /** Resolves once other instances can reach this one. */
  whenListening(): Promise<void> {
    return this.#listening;
  }

  /** Returns the function that removes the handler, unless another has replaced it. */
  answer<Name extends CallName>(name: Name, handler: CallHandler<Name>): () => void {
    this.#handlers.set(name, handler);
    return () => {
      if (this.#handlers.get(name) === handler) this.#handlers.delete(name);
    };
  }

  async call<Name extends CallName>(
    instanceId: string,
    name: Name,
    args: CallArgs<Name>,
    timeoutMs: number = DEFAULT_TIMEOUT_MS,
  ): Promise<CallResult<Name>> {
    if (this.#open.size >= MAX_OPEN_CALLS) throw new CallError('busy', `${MAX_OPEN_CALLS} calls are already open.`);
    const call = ++this.#lastCall;
    const answered = new Promise<Answer>((resolve) => this.#open.set(call, resolve));
    const exchange = async (): Promise<Answer> => {
      await this.#listening;
      if (this.#open.has(call)) await this.#send(instanceId, { call, from: this.#link.instance.id, name, args });
      return answered;
    };
    try {
      const answer = await withTimeout(this.#link.clock, timeoutMs, `Calling ${name} on ${instanceId}`, exchange());
      if (answer.failure) throw new CallError(answer.failure, answer.why ?? '');
      return answer.value as CallResult<Name>;
    } catch (error) {
      // A failed PUBLISH may still have been delivered, which is what a timeout means too.
      if (error instanceof CallError || error instanceof TypeError) throw error;
      throw new CallError('timeout', (error as Error).message);
    } finally {
      this.#open.delete(call);
    }
  }

  /** Calls all the instances at once. One that fails does not hide the others' results. */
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

  #channelOf(instanceId: string): string {
    return this.#link.keys.named(`calls:${instanceId}`);
  }

  async #send(instanceId: string, message: Request | Answer): Promise<void> {
    const text = JSON.stringify(message, (_key, value) => (typeof value === 'string' ? this.#redact(value) : value));
    if (Buffer.byteLength(text) > MAX_CALL_BYTES) {
      throw new CallError('too-large', 'Arguments and results are limited to 4 MiB of JSON. Send the data in parts.');
    }
    const receivers = await this.#link.redis.publish(this.#channelOf(instanceId), text);
    // A cluster counts only the subscribers of one node.
    if (receivers === 0 && !this.#link.redis.isCluster) {
      throw new CallError('unreachable', `Instance ${instanceId} is not listening. It may have stopped.`);
    }
  }

  async #receive(text: string): Promise<void> {
    const message = JSON.parse(text) as Request | Answer;
    if ('answers' in message) return this.#open.get(message.answers)?.(message);
    const { call, from, name, args } = message;
    try {
      const handler = this.#handlers.get(name);
      if (!handler) throw new CallError('unknown-name', `Instance ${this.#link.instance.id} has no function ${name}.`);
      await this.#send(from, { answers: call, value: await handler(args as never) });
    } catch (error) {
      const failure = error instanceof CallError ? error.failure : 'threw';
      const why = error instanceof Error ? error.message : String(error);
      await this.#send(from, { answers: call, failure, why });
    }
  }
}
