import { InteractionResponseType } from 'discord-api-types/v10';
import { checkAccess, checkRanks } from '../commands/access.ts';
import { toChoice } from '../commands/command-json.ts';
import { createCooldownRequest } from '../commands/cooldown.ts';
import type { Choice } from '../commands/types.ts';
import type { SharedEventState } from '../events/handler-context.ts';
import type { Interaction } from '../events/types.ts';
import { isResultOfRequest } from '../messages/outgoing-message.ts';
import type { ReplyInput } from '../messages.ts';
import type { Settings } from '../modules/settings.ts';
import { ClickWaits } from './click-waits.ts';
import { createInteractionContext } from './interaction-context.ts';
import type { Notices } from './notices.ts';
import type { Responder } from './responder.ts';
import type { RouteMatch, Router } from './router.ts';
import type { InteractionContext } from './types.ts';
import { userOf } from './user-of.ts';

/** Discord accepts at most this many autocomplete choices. */
const MAX_SUGGESTIONS = 25;

/**
 * Runs the handler of one command, component or autocomplete request. It checks the permissions and the cooldown,
 * defers before Discord's deadline, and makes sure that the user gets an answer even if the handler fails or sends
 * nothing.
 */
export class RoutedInteraction {
  readonly match: RouteMatch;
  readonly context: InteractionContext;
  readonly #shared: SharedEventState;
  readonly #responder: Responder;
  readonly #settings: Settings;
  readonly #interaction: Interaction;
  /** The notices in the user's locale. */
  readonly #notices: Notices;
  readonly #startedAt: number;
  #clicks: ClickWaits | undefined;
  /** It stays `not-started` if middleware stops the interaction. */
  #progress: 'not-started' | 'refused' | 'cooldown' | 'started' | 'finished' = 'not-started';

  constructor(
    shared: SharedEventState,
    responder: Responder,
    match: RouteMatch,
    { router, settings }: { readonly router: Router; readonly settings: Settings },
  ) {
    const { label } = match.route;
    this.match = match;
    this.context = createInteractionContext(shared, responder, label, match.inputs, (message, options) => {
      this.#clicks ??= new ClickWaits({ shared, label, router, noticesFor: settings.noticesFor });
      return this.#clicks.wait(userOf(this.#interaction).id, message, options);
    });
    this.#interaction = shared.event.data as unknown as Interaction;
    this.#notices = settings.noticesFor(this.#interaction.locale);
    this.#shared = shared;
    this.#responder = responder;
    this.#settings = settings;
    this.#startedAt = shared.host.clock.now();
    responder.isEphemeral = match.route.ephemeral ?? false;
    if (match.kind !== 'autocomplete') responder.scheduleDeferral();
  }

  /** Runs the handler unless a check or the cooldown forbids it, and sends what the handler returns. */
  async run(): Promise<void> {
    const { kind, route, ranked } = this.match;
    let refusal = route.access && checkAccess(route.access, this.#interaction, this.#notices);
    if (refusal === undefined && ranked?.length) {
      refusal = await checkRanks(ranked, this.#interaction, this.context.cache, this.#notices);
    }
    if (refusal !== undefined) {
      this.#progress = 'refused';
      // Suggestions may reveal data, so a user who is refused gets none.
      if (kind !== 'autocomplete') await this.#responder.finish(refusal);
      return;
    }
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
    if (answer === undefined || answer === null || isResultOfRequest(answer)) return;
    await this.#responder.reply(answer as ReplyInput);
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
    const { failed, stopped, empty } = this.#notices;
    const outcomeUnlessFailed = progress === 'cooldown' ? 'cooldown' : 'ok';
    const outcome = hasFailed ? 'failed' : outcomeUnlessFailed;
    host.onRouteFinished(route.label, host.clock.now() - this.#startedAt, outcome);
    let finishing: Promise<void>;
    if (kind === 'autocomplete') finishing = this.#responder.finishAutocomplete();
    else if (hasFailed) finishing = this.#responder.finish(failed);
    else if (progress === 'not-started') finishing = this.#responder.finish(stopped);
    // The use of a component needs no message in reply, so it is only acknowledged.
    else finishing = this.#responder.finish(empty, { mayOnlyAcknowledge: true });
    await (this.#clicks ? Promise.all([finishing, this.#clicks.finish(hasFailed)]) : finishing);
  }

  /** Counts this use. If the cooldown forbids it, sends the cooldown notice and returns true. */
  async #refuseIfOnCooldown(cooldown: NonNullable<RouteMatch['route']['cooldown']>): Promise<boolean> {
    const { host } = this.#shared;
    const request = createCooldownRequest(cooldown, this.match.route.label, this.#interaction);
    const waitMs = await this.#settings.cooldownLimiter.take(request);
    const mustWait = waitMs > 0;
    if (!mustWait) return false;
    this.#progress = 'cooldown';
    await this.#responder.finish(this.#notices.cooldown(host.clock.now() + waitMs));
    return true;
  }

  #sendSuggestions(choices: readonly Choice<string | number>[]): Promise<void> {
    if (!Array.isArray(choices)) throw new TypeError('An autocomplete function must return an array of choices.');
    const body = { choices: choices.slice(0, MAX_SUGGESTIONS).map(toChoice) };
    return this.#responder.sendFirstResponse(InteractionResponseType.ApplicationCommandAutocompleteResult, body);
  }
}
