import type { IncomingEvent } from '@shardyard/bot';
import { timeOfEntry } from '@shardyard/broker';
import type { MemberEvent } from '@shardyard/drc';

/** The cache orders the news of a member by the time of its entry, which comes from Redis's clock. */
export const toMemberEvent = ({ id, type, data }: IncomingEvent): MemberEvent => ({
  type,
  data,
  timeMs: timeOfEntry(id),
});
