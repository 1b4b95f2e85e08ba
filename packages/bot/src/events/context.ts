import { parseAnnotation } from '@shardyard/drc';
import type { APIMessage, RESTPostAPIChannelMessageJSONBody } from 'discord-api-types/v10';
import type { Host, Incoming, Run } from '../host.ts';
import type { Responder } from '../interactions/responder.ts';
import { type Message, postMessage, type Reply } from '../messages.ts';
import { nonceOf } from '../nonces.ts';
import type { EventContext, Tools, Waits } from './types.ts';
import { waitsOf } from './waits.ts';

/** What all the contexts of one event share. */
export interface Occasion {
  readonly host: Host;
  readonly event: Incoming;
  readonly run: Pick<Run, 'signal' | 'watch'>;
  readonly state: Record<string, unknown>;
  readonly responder: Responder | undefined;
}

/** One is made for each handler of each event, so all but the payload is worked out only when it is read. */
export class Context {
  readonly type: string;
  readonly data: Incoming['data'];
  readonly #occasion: Occasion;
  readonly #owner: string;
  #sent = 0;

  /** `owner` names the handler, the same on every instance. */
  constructor(occasion: Occasion, owner: string) {
    this.type = occasion.event.type;
    this.data = occasion.event.data;
    this.#occasion = occasion;
    this.#owner = owner;
  }

  get rest(): Tools['rest'] {
    return this.#occasion.host.tools.rest;
  }

  get cache(): Tools['cache'] {
    return this.#occasion.host.tools.cache;
  }

  get gateway(): Tools['gateway'] {
    return this.#occasion.host.tools.gateway;
  }

  get store(): Tools['store'] {
    return this.#occasion.host.tools.store;
  }

  get log(): Tools['log'] {
    return this.#occasion.host.tools.log;
  }

  get shard(): number {
    return this.#occasion.event.shard;
  }

  get redelivered(): boolean {
    return this.#occasion.event.redelivered;
  }

  get signal(): AbortSignal {
    return this.#occasion.run.signal;
  }

  get state(): Record<string, unknown> {
    return this.#occasion.state;
  }

  get previous(): unknown {
    return parseAnnotation(this.type, this.#occasion.event.note).previous;
  }

  get joined(): boolean {
    return parseAnnotation(this.type, this.#occasion.event.note).joined;
  }

  get waitFor(): Waits['waitFor'] {
    return waitsOf(this.#occasion.host, this.#occasion.run, this.#owner).waitFor;
  }

  get stream(): Waits['stream'] {
    return waitsOf(this.#occasion.host, this.#occasion.run, this.#owner).stream;
  }

  get send(): (channelId: string, message: Message) => Promise<APIMessage> {
    return (channelId, message) => this.#post(channelId, message, {});
  }

  get reply(): (message: Reply) => Promise<APIMessage> {
    return async (message) => {
      const { responder } = this.#occasion;
      if (responder) return responder.reply(message);
      const { id, channel_id } = this.data;
      if (typeof channel_id !== 'string') throw new TypeError(`${this.type} has no channel to reply in. Use send.`);
      const isMessage = this.type === 'MESSAGE_CREATE' || this.type === 'MESSAGE_UPDATE';
      const message_reference = { message_id: String(id), fail_if_not_exists: false };
      return this.#post(channel_id, message, isMessage ? { message_reference } : {});
    };
  }

  /** The public types tell events apart by name. One class serves them all. */
  typed<Typed = EventContext>(): Typed {
    return this as unknown as Typed;
  }

  #post(channelId: string, message: Message, defaults: RESTPostAPIChannelMessageJSONBody): Promise<APIMessage> {
    const { host, event } = this.#occasion;
    const nonce = nonceOf(host.group, this.#owner, this.#sent++, channelId, event.type, event.sequence, event.json);
    return postMessage(host.tools.rest, channelId, message, { ...defaults, ...nonce });
  }
}
