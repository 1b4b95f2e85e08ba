import { parseAnnotation } from '@shardyard/drc';
import type { APIMessage, RESTPostAPIChannelMessageJSONBody } from 'discord-api-types/v10';
import type { EventExecution, Host, IncomingEvent } from '../host.ts';
import { Responder } from '../interactions/responder.ts';
import { markAwaited } from '../interactions/unhandled.ts';
import { type MessageInput, postMessage, type ReplyInput } from '../messages.ts';
import { createNonce } from '../nonce.ts';
import type { EventContext, Tools, Waits } from './types.ts';
import { createWaits } from './waits.ts';

/** What the contexts of all handlers of one event have in common. */
export interface SharedEventState {
  readonly host: Host;
  readonly event: IncomingEvent;
  readonly execution: Pick<EventExecution, 'signal' | 'watch'>;
  readonly state: Record<string, unknown>;
  readonly responder: Responder | undefined;
}

/**
 * The object that a handler receives. One is created for each handler of each event, so it must be cheap: everything
 * except `type` and `data` is a getter. The methods are getters too, so that handlers can destructure them.
 */
export class HandlerContext {
  readonly type: string;
  readonly data: IncomingEvent['data'];
  readonly #shared: SharedEventState;
  #cache: Tools['cache'] | undefined;
  readonly #handlerLabel: string;
  #sentCount = 0;

  /**
   * `handlerLabel` becomes part of each sent message's nonce, the value by which Discord recognises a repeated message.
   * So the label must be the same on every instance.
   */
  constructor(shared: SharedEventState, handlerLabel: string) {
    this.type = shared.event.type;
    this.data = shared.event.data;
    this.#shared = shared;
    this.#handlerLabel = handlerLabel;
  }

  get rest(): Tools['rest'] {
    return this.#shared.host.tools.rest;
  }

  get cache(): Tools['cache'] {
    this.#cache ??= this.#shared.host.cacheFor(this.#shared.event);
    return this.#cache;
  }

  get gateway(): Tools['gateway'] {
    return this.#shared.host.tools.gateway;
  }

  get store(): Tools['store'] {
    return this.#shared.host.tools.store;
  }

  get log(): Tools['log'] {
    return this.#shared.host.tools.log;
  }

  get shard(): number {
    return this.#shared.event.shard;
  }

  get redelivered(): boolean {
    return this.#shared.event.redelivered;
  }

  get signal(): AbortSignal {
    return this.#shared.execution.signal;
  }

  get state(): Record<string, unknown> {
    return this.#shared.state;
  }

  get previous(): unknown {
    return parseAnnotation(this.type, this.#shared.event.annotation).previous;
  }

  get joined(): boolean {
    return parseAnnotation(this.type, this.#shared.event.annotation).joined;
  }

  get waitFor(): Waits['waitFor'] {
    return createWaitMethods(this.#shared.host, this.#shared.execution, this.#handlerLabel).waitFor;
  }

  get stream(): Waits['stream'] {
    return createWaitMethods(this.#shared.host, this.#shared.execution, this.#handlerLabel).stream;
  }

  get send(): (channelId: string, message: MessageInput) => Promise<APIMessage> {
    return (channelId, message) => this.#post(channelId, message, {});
  }

  get reply(): (message: ReplyInput) => Promise<APIMessage> {
    return async (message) => {
      const { responder } = this.#shared;
      if (responder) return responder.reply(message);
      const { id, channel_id } = this.data;
      if (typeof channel_id !== 'string') throw new TypeError(`${this.type} has no channel to reply in. Use send.`);
      const isMessage = this.type === 'MESSAGE_CREATE' || this.type === 'MESSAGE_UPDATE';
      const message_reference = { message_id: String(id), fail_if_not_exists: false };
      return this.#post(channel_id, message, isMessage ? { message_reference } : {});
    };
  }

  /**
   * Casts this object to a public context type. Those types differ by event, but this one class implements them all.
   */
  typed<Typed = EventContext>(): Typed {
    return this as unknown as Typed;
  }

  #post(channelId: string, message: MessageInput, defaults: RESTPostAPIChannelMessageJSONBody): Promise<APIMessage> {
    const { host, event } = this.#shared;
    const messageIndex = this.#sentCount++;
    // A redelivery of the event produces the same nonce, so Discord does not post the message again.
    const nonce = createNonce(
      host.group,
      this.#handlerLabel,
      messageIndex,
      channelId,
      event.type,
      event.sequence,
      event.json,
    );
    return postMessage(host.tools.rest, channelId, message, { ...defaults, ...nonce });
  }
}

/** Creates `waitFor` and `stream` for one handler or module. Each event that they return has a context of its own. */
export function createWaitMethods(host: Host, execution: SharedEventState['execution'], handlerLabel: string): Waits {
  return createWaits({
    clock: host.clock,
    openWatch: (request) => execution.watch(request),
    createContext(event) {
      const responder = event.type === 'INTERACTION_CREATE' ? new Responder(host, event) : undefined;
      if (responder) markAwaited(host, event);
      return new HandlerContext({ host, event, execution, state: {}, responder }, `${handlerLabel} wait`).typed();
    },
  });
}
