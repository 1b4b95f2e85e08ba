import { randomUUID } from 'node:crypto';
import type { InternalPayload } from '@shardyard/bot';
import type { ReceivedEvent } from '../delivery/received-event.ts';

/** Returns an `InternalPayload` as JSON, for data that is JSON already. */
export function toInternalPayload(dataJson: string | undefined): string {
  return `{"occurrence":"${randomUUID()}"${dataJson === undefined ? '' : `,"data":${dataJson}`}}`;
}

/** Builds the event for a timer, a shard event or a bot's own event. It is in no partition, and comes from no shard. */
export function toInternalEvent(type: string, payload: InternalPayload, redelivered: boolean): ReceivedEvent {
  const nowhere = { id: '0-0', stream: undefined, annotation: '', shard: 0, sequence: 0, createdAt: 0 };
  return { ...nowhere, type, data: { ...payload }, json: JSON.stringify(payload), redelivered };
}
