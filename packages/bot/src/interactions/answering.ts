import { InteractionResponseType } from 'discord-api-types/v10';
import { cooldownRequest } from '../commands/cooldown.ts';
import { toChoice } from '../commands/describe.ts';
import type { Choice } from '../commands/types.ts';
import type { Occasion } from '../events/context.ts';
import type { Interaction } from '../events/types.ts';
import type { Reply } from '../messages.ts';
import type { Settings } from '../modules/settings.ts';
import { routeContext } from './context.ts';
import type { Responder } from './responder.ts';
import type { Match } from './routes.ts';
import type { InteractionContext } from './types.ts';

const MAX_SUGGESTIONS = 25;

/** A message that Discord has, as `reply` returns it. `return reply('hi')` must not send it again. */
const isSent = (answer: object): boolean => 'id' in answer && 'channel_id' in answer;

/** Takes one routed interaction from its deadline to a visible answer, whatever its handler does. */
export class Answering {
  readonly match: Match;
  readonly context: InteractionContext;
  readonly #occasion: Occasion;
  readonly #responder: Responder;
  readonly #settings: Settings;
  readonly #startedAt: number;
  #progress: 'stopped' | 'cooldown' | 'started' | 'finished' = 'stopped';

  constructor(occasion: Occasion, responder: Responder, match: Match, settings: Settings) {
    this.match = match;
    this.context = routeContext(occasion, responder, match.route.label, match.inputs);
    this.#occasion = occasion;
    this.#responder = responder;
    this.#settings = settings;
    this.#startedAt = occasion.host.clock.now();
    responder.isEphemeral = match.route.ephemeral ?? false;
    if (match.kind !== 'autocomplete') responder.deferInTime();
  }

  async run(): Promise<void> {
    const { kind, route } = this.match;
    if (route.cooldown && (await this.#isCoolingDown(route.cooldown))) return;
    this.#progress = 'started';
    const answer = await route.handler(this.context);
    if (kind === 'autocomplete') await this.#suggest(answer as readonly Choice<string | number>[]);
    else if (answer !== undefined && answer !== null && !(typeof answer === 'object' && isSent(answer))) {
      await this.#responder.reply(answer as Reply);
    }
  }

  /** Only the first call counts: a handler that timed out may still end. */
  async finish(hasFailed: boolean): Promise<void> {
    const progress = this.#progress;
    if (progress === 'finished') return;
    this.#progress = 'finished';
    const { host } = this.#occasion;
    const { kind, route } = this.match;
    const { failed, stopped, empty } = this.#settings.notices;
    const outcome = hasFailed ? 'failed' : progress === 'cooldown' ? progress : 'ok';
    host.onRouted(route.label, host.clock.now() - this.#startedAt, outcome);
    if (kind === 'autocomplete') await this.#responder.finishSuggesting();
    else if (hasFailed) await this.#responder.finish(failed);
    else if (progress === 'stopped') await this.#responder.finish(stopped);
    // A click needs no message of its own.
    else await this.#responder.finish(empty, true);
  }

  async #isCoolingDown(cooldown: NonNullable<Match['route']['cooldown']>): Promise<boolean> {
    const { host, event } = this.#occasion;
    const request = cooldownRequest(cooldown, this.match.route.label, event.data as unknown as Interaction);
    const waitMs = await this.#settings.cooldownLimiter.take(request);
    if (!(waitMs > 0)) return false;
    this.#progress = 'cooldown';
    await this.#responder.finish(this.#settings.notices.cooldown(host.clock.now() + waitMs));
    return true;
  }

  #suggest(choices: readonly Choice<string | number>[]): Promise<void> {
    if (!Array.isArray(choices)) throw new TypeError('An autocomplete function must return an array of choices.');
    const body = { choices: choices.slice(0, MAX_SUGGESTIONS).map(toChoice) };
    return this.#responder.open(InteractionResponseType.ApplicationCommandAutocompleteResult, body);
  }
}
