import { readStatus } from '../../status/read-status.ts';
import type { Finding } from '../finding.ts';
import { checkCache, checkNonce, waitForCreation } from './check-message.ts';
import { checkResume } from './check-resume.ts';
import { checkServices, findPlace } from './check-stack.ts';
import { type LiveDeps, type Outcome, type Place, passed, skipped } from './live-deps.ts';
import { TestMessage } from './test-message.ts';

type Report = (finding: Finding) => void;

/** Runs steps and reports each. A step that fails, or that is not run, gives undefined. */
class StepRunner {
  readonly #deps: LiveDeps;
  readonly #report: Report;

  constructor(deps: LiveDeps, report: Report) {
    this.#deps = deps;
    this.#report = report;
  }

  /** `input` is what an earlier step gave. Without it, or after the signal, the step is skipped. */
  async run<Input, Value>(
    subject: string,
    input: Input | undefined,
    work: (input: Input) => Promise<Value>,
    describe: (value: Value) => Outcome,
  ): Promise<Value | undefined> {
    const { signal } = this.#deps;
    if (input !== undefined && !signal.aborted) return this.runAlways(subject, () => work(input), describe);
    this.#report({ subject, ...skipped(signal.aborted ? signal.reason.message : 'It needs a step that failed.') });
    return undefined;
  }

  async runAlways<Value>(
    subject: string,
    work: () => Promise<Value>,
    describe: (value: Value) => Outcome,
  ): Promise<Value | undefined> {
    const { broker, signal } = this.#deps;
    const startedAt = broker.clock.now();
    try {
      const value = await work();
      const { verdict, text } = describe(value);
      const time = verdict === 'skip' ? '' : ` (${Math.round(broker.clock.now() - startedAt)} ms)`;
      this.#report({ subject, verdict, text: text + time });
      return value;
    } catch (error) {
      this.#report({ subject, verdict: error === signal.reason ? 'skip' : 'fail', text: (error as Error).message });
      return undefined;
    }
  }
}

const asIs = (outcome: Outcome): Outcome => outcome;

async function followMessage(deps: LiveDeps, steps: StepRunner, place: Place): Promise<void> {
  const message = new TestMessage(deps, place);
  const post = async (): Promise<string> => {
    // This first read marks where the message's events will begin.
    await message.events.read();
    deps.signal.throwIfAborted();
    return message.post();
  };
  try {
    const id = await steps.run('Post', place, post, () => passed('Discord accepted the message from `rest`.'));
    const arrived = passed('Its MESSAGE_CREATE is in the broker.');
    const event = await steps.run(
      'Gateway',
      id,
      () => waitForCreation(deps, message),
      () => arrived,
    );
    await steps.run('Cache', event, (event) => checkCache(deps, message, event), asIs);
    await steps.run('Nonce', id, (id) => checkNonce(deps, message, id), asIs);
    // A shard that delivers no events is in trouble already, so it is not disconnected.
    await steps.run('Resume', event && id, (id) => checkResume(deps, place.shardId, message, id), asIs);
  } finally {
    await steps.runAlways('Delete', () => message.delete(), asIs);
  }
}

/** Runs the live check in a channel, and reports each step as it ends. It deletes what it posted, whatever happens. */
export async function runSteps(deps: LiveDeps, channelId: string, report: Report): Promise<void> {
  const steps = new StepRunner(deps, report);
  const status = await steps.run('Services', deps, ({ broker, config }) => readStatus(broker, config), checkServices);
  const place = await steps.run(
    'Channel',
    status,
    (status) => findPlace(deps, status, channelId),
    ({ shardId }) => passed(`The bot sees it, and its shard ${shardId} is ready.`),
  );
  if (place) await followMessage(deps, steps, place);
}
