// The channels on which one stage wakes the next one: the gateway wakes the cache, and the cache wakes the handlers.
//
// A Cluster sends each message of a plain channel to every node. So events use shard channels there, whose messages stay
// on the partition's node. Interactions always use a plain channel: they are few, and a shard channel is silent for a
// moment when its slot moves.
import { coalesceWrites, isShardChannel, shardChannel } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import type { StreamAddress } from './entry.ts';

/** `appended`: the events stream has new entries. `applied`: the cache cursor has moved. */
export type EventStage = 'appended' | 'applied';

function plainChannel({ keys }: BrokerDeps, stage: EventStage, partition: number): string {
  return stage === 'appended' ? keys.appendedChannel('events', partition) : keys.cursorChannel(partition);
}

/** The channel to publish on now. Instances of the first release hear only plain channels. */
export function channelToWake(deps: BrokerDeps, stage: EventStage, partition: number): string {
  const channel = plainChannel(deps, stage, partition);
  return deps.redis.isCluster && deps.instanceList.allHearShardChannels ? shardChannel(channel, partition) : channel;
}

/** Wakes the cache from outside a script. If this fails, the cache's next timed poll finds the events. */
export function announceEvents(deps: BrokerDeps, partition: number): void {
  const { redis } = deps;
  const channel = channelToWake(deps, 'appended', partition);
  coalesceWrites(redis);
  const sending = isShardChannel(channel) ? redis.spublish(channel, '') : redis.publish(channel, '');
  sending.catch(() => {});
}

/** All the channels that `channelToWake` may choose. */
export function channelsOfStage(deps: BrokerDeps, stage: EventStage, partition: number): string[] {
  const channel = plainChannel(deps, stage, partition);
  return deps.redis.isCluster ? [channel, shardChannel(channel, partition)] : [channel];
}

/** The channels that tell a reader behind the cache that it can read more of the stream. */
export function channelsOfStream(deps: BrokerDeps, { kind, partition }: StreamAddress): string[] {
  return kind === 'events' ? channelsOfStage(deps, 'applied', partition) : [deps.keys.appendedChannel(kind, partition)];
}
