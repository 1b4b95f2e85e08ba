import { isSnowflake } from '@shardyard/protocol';
import { type APIMessage, InteractionType } from 'discord-api-types/v10';
import type { SharedEventState } from '../events/handler-context.ts';
import type { Interaction } from '../events/types.ts';
import { checkTimeout, DEFAULT_TIMEOUT_MS } from '../events/waits.ts';
import type { IncomingEvent } from '../host.ts';
import { type ReceivedSelection, selectionOf } from './inputs.ts';
import { createInteractionContext } from './interaction-context.ts';
import type { Notices } from './notices.ts';
import { isEphemeralMessage } from './reply-rules.ts';
import { Responder } from './responder.ts';
import type { Router } from './router.ts';
import type { ClickContext, ClickOptions } from './types.ts';
import { isAwaited, markAwaited } from './unhandled.ts';
import { userOf } from './user-of.ts';

export interface ClickWaitsDeps {
  readonly shared: SharedEventState;
  /** The label of the waiting handler. */
  readonly label: string;
  readonly router: Router;
  readonly noticesFor: (locale: string | undefined) => Notices;
}

interface OpenWait {
  readonly messageId: string;
  /** A user's id, or `anyone`. */
  readonly from: string;
}

const isMeantFor = (click: Interaction, { messageId, from }: OpenWait): boolean =>
  click.message?.id === messageId && (from === 'anyone' || userOf(click).id === from);

/** The buttons and selects of a message, at any depth. */
function componentsIn(part: unknown): { readonly type?: unknown; readonly custom_id: string }[] {
  if (typeof part !== 'object' || part === null) return [];
  const { custom_id, type } = part as { type?: unknown; custom_id?: unknown };
  return typeof custom_id === 'string' ? [{ type, custom_id }] : Object.values(part).flatMap(componentsIn);
}

/** Implements `waitForClick` for one handler, and makes sure that each click that it takes gets an answer. */
export class ClickWaits {
  readonly #deps: ClickWaitsDeps;
  /** The responder of each click that was given to the handler, with the notices for its user. */
  readonly #clicks = new Map<Responder, Notices>();
  readonly #openWaits = new Set<OpenWait>();

  constructor(deps: ClickWaitsDeps) {
    this.#deps = deps;
  }

  /** Waits for a click on the message by the user, or by anyone if the options say so. */
  async wait(userId: string, message: APIMessage, options: ClickOptions = {}): Promise<ClickContext | undefined> {
    const { shared, router } = this.#deps;
    const { timeoutMs = DEFAULT_TIMEOUT_MS, from = userId } = options;
    checkTimeout(timeoutMs);
    if (from !== 'anyone' && !isSnowflake(from)) throw new TypeError("`from` must be a user's id, or 'anyone'.");
    this.#checkMessage(message);
    const { clock } = shared.host;
    const endsAt = clock.now() + timeoutMs;
    const watch = shared.execution.watch({
      type: 'INTERACTION_CREATE',
      guildId: (shared.event.data as unknown as Interaction).guild_id,
      accepts({ data }) {
        const { type, message: clicked } = data as unknown as Interaction;
        return type === InteractionType.MessageComponent && clicked?.id === message.id && !router.find(data);
      },
    });
    const wait = { messageId: message.id, from };
    this.#openWaits.add(wait);
    try {
      for (let leftMs = timeoutMs; leftMs > 0; leftMs = endsAt - clock.now()) {
        const event = await watch.next(leftMs);
        if (!event) break;
        if (isMeantFor(event.data as unknown as Interaction, wait)) return this.#take(event);
        this.#refuse(event);
      }
      return undefined;
    } finally {
      this.#openWaits.delete(wait);
      watch.close();
    }
  }

  /** Call this when the handler has ended. Each click without an answer is acknowledged, or told of a failure. */
  async finish(hasFailed: boolean): Promise<void> {
    const finishing = [...this.#clicks].map(async ([responder, { failed }], index, clicks) => {
      const isLost = await responder.settle();
      // The handler had moved on from the earlier clicks when it failed.
      const isAffected = isLost || (hasFailed && index === clicks.length - 1);
      await responder.finish(failed, { mayOnlyAcknowledge: !isAffected });
    });
    await Promise.all(finishing);
  }

  #checkMessage(message: APIMessage): void {
    if (!isSnowflake(message?.id))
      throw new TypeError('waitForClick needs the message that `await reply(…)` returned.');
    const components = componentsIn(message.components);
    const isRouted = ({ type, custom_id }: (typeof components)[number]): boolean =>
      Boolean(
        this.#deps.router.find({ type: InteractionType.MessageComponent, data: { custom_id, component_type: type } }),
      );
    if (components.length === 0 || !components.every(isRouted)) return;
    throw new TypeError(
      `waitForClick would get no click, because bot.button or bot.select handles "${components[0]?.custom_id}" and ` +
        'every other component of the message. Use custom ids that have no route.',
    );
  }

  /** Tells another user that the message is not for them, unless another wait wants or has answered their click. */
  #refuse(event: IncomingEvent): void {
    const { host } = this.#deps.shared;
    const click = event.data as unknown as Interaction;
    if (isAwaited(host, event) || [...this.#openWaits].some((wait) => isMeantFor(click, wait))) return;
    markAwaited(host, event);
    new Responder(host, event)
      .sendIfUnanswered(this.#deps.noticesFor(click.locale).notYours)
      .catch((err) => host.tools.log.debug({ err }, 'A click could not be refused.'));
  }

  #take(event: IncomingEvent): ClickContext {
    const { shared, label, noticesFor } = this.#deps;
    markAwaited(shared.host, event);
    const responder = new Responder(shared.host, event, shared.responder?.reportLoss);
    const click = event.data as unknown as Interaction;
    const { custom_id: customId, ...selection } = click.data as ReceivedSelection & { readonly custom_id: string };
    responder.isEphemeral = isEphemeralMessage(click.message) || (shared.responder?.isEphemeral ?? false);
    responder.scheduleDeferral();
    // A handler may wait in a loop for a long time, so the clicks that need nothing more are dropped.
    for (const earlier of this.#clicks.keys()) if (earlier.isComplete) this.#clicks.delete(earlier);
    this.#clicks.set(responder, noticesFor(click.locale));
    const { host, execution, state } = shared;
    return createInteractionContext(
      { host, event, execution, state, responder },
      responder,
      `${label} click`,
      { customId, ...selectionOf(selection) },
      (message, options) => this.wait(userOf(click).id, message, options),
    ) as ClickContext;
  }
}
