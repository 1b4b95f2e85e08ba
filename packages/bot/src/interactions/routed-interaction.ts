import { InteractionResponseType } from 'discord-api-types/v10';
import { toChoice } from '../commands/command-json.ts';
import { createCooldownRequest } from '../commands/cooldown.ts';
import type { Choice } from '../commands/types.ts';
import type { SharedEventState } from '../events/handler-context.ts';
import type { Interaction } from '../events/types.ts';
import type { Reply } from '../messages.ts';
import type { Settings } from '../modules/settings.ts';
import { createInteractionContext } from './interaction-context.ts';
import type { Responder } from './responder.ts';
import type { RouteMatch } from './router.ts';
import type { InteractionContext } from './types.ts';

/** Discord accepts at most this many autocomplete choices. */
const MAX_SUGGESTIONS = 25;

/**
 * Whether a handler returned a message that is already posted, as in `return reply('hi')`. Such a message must not be
 * sent again.
 */
const isPostedMessage = (answer: object): boolean => 'id' in answer && 'channel_id' in answer;

/**
 * Runs the handler of one command, component or autocomplete request. It applies the cooldown, defers before Discord's
 * deadline, and makes sure that the user gets an answer even if the handler fails or sends nothing.
 */
export class RoutedInteraction {
  readonly match: RouteMatch;
  readonly context: InteractionContext;
  readonly #shared: SharedEventState;
  readonly #responder: Responder;
  readonly #settings: Settings;
  readonly #startedAt: number;
  /** It stays `not-started` if middleware stops the interaction. */
  #progress: 'not-started' | 'cooldown' | 'started' | 'finished' = 'not-started';

  constructor(shared: SharedEventState, responder: Responder, match: RouteMatch, settings: Settings) {
    this.match = match;
    this.context = createInteractionContext(shared, responder, match.route.label, match.inputs);
    this.#shared = shared;
    this.#responder = responder;
    this.#settings = settings;
    this.#startedAt = shared.host.clock.now();
    responder.isEphemeral = match.route.ephemeral ?? false;
    if (match.kind !== 'autocomplete') responder.scheduleDeferral();
  }

  /** Runs the handler unless the cooldown forbids it, and sends what the handler returns. */
  async run(): Promise<void> {
    const { kind, route } = this.match;
    if (route.cooldown) {
      const wasRefused = await this.#refuseIfOnCooldown(route.cooldown);
      if (wasRefused) return;
    }
    this.#progress = 'started';
    const answer = await route.handler(this.context);
    if (kind === 'autocomplete') {
      await this.#sendSuggestions(answer as readonly Choice<string | number>[]);
      return;
    }
    if (answer === undefined || answer === null) return;
    if (typeof answer === 'object' && isPostedMessage(answer)) return;
    await this.#responder.reply(answer as Reply);
  }

  /**
   * Records the metrics, and sends a notice (a standard reply) if the user has no answer yet. Only the first call has
   * an effect, because a handler that has timed out causes a second call when it finally ends.
   */
  async finish(hasFailed: boolean): Promise<void> {
    const progress = this.#progress;
    if (progress === 'finished') return;
    this.#progress = 'finished';
    const { host } = this.#shared;
    const { kind, route } = this.match;
    const { failed, stopped, empty } = this.#settings.notices;
    const outcomeUnlessFailed = progress === 'cooldown' ? 'cooldown' : 'ok';
    const outcome = hasFailed ? 'failed' : outcomeUnlessFailed;
    host.onRouteFinished(route.label, host.clock.now() - this.#startedAt, outcome);
    if (kind === 'autocomplete') await this.#responder.finishAutocomplete();
    else if (hasFailed) await this.#responder.finish(failed);
    else if (progress === 'not-started') await this.#responder.finish(stopped);
    // The use of a component needs no message in reply, so it is only acknowledged.
    else await this.#responder.finish(empty, { mayOnlyAcknowledge: true });
  }

  /** Counts this use. If the cooldown forbids it, sends the cooldown notice and returns true. */
  async #refuseIfOnCooldown(cooldown: NonNullable<RouteMatch['route']['cooldown']>): Promise<boolean> {
    const { host, event } = this.#shared;
    const request = createCooldownRequest(cooldown, this.match.route.label, event.data as unknown as Interaction);
    const waitMs = await this.#settings.cooldownLimiter.take(request);
    const mustWait = waitMs > 0;
    if (!mustWait) return false;
    this.#progress = 'cooldown';
    await this.#responder.finish(this.#settings.notices.cooldown(host.clock.now() + waitMs));
    return true;
  }

  #sendSuggestions(choices: readonly Choice<string | number>[]): Promise<void> {
    if (!Array.isArray(choices)) throw new TypeError('An autocomplete function must return an array of choices.');
    const body = { choices: choices.slice(0, MAX_SUGGESTIONS).map(toChoice) };
    return this.#responder.sendFirstResponse(InteractionResponseType.ApplicationCommandAutocompleteResult, body);
  }
}
