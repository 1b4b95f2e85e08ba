import { GatewayError, serializePayload } from '@shardyard/clients/gateway';
import type { ShardCall, ShardReply } from '@shardyard/protocol';
import { GatewayIntentBits, GatewayOpcodes } from 'discord-api-types/v10';
import type { Shard } from '../shard/shard.ts';
import { ShardMovedError } from './shard-moved-error.ts';

/**
 * Refuses a request for all members without the GUILD_MEMBERS intent. Discord would close the connection or never
 * answer: https://discord.com/developers/docs/events/gateway-events#request-guild-members
 */
function checkMemberRequest(request: unknown, intents: number): void {
  const { query, limit } = (request ?? {}) as { query?: unknown; limit?: unknown };
  const asksForAllMembers = query === '' && limit === 0;
  const hasMembersIntent = (intents & GatewayIntentBits.GuildMembers) !== 0;
  if (asksForAllMembers && !hasMembersIntent) {
    throw new GatewayError('Asking for all members needs GUILD_MEMBERS in DISCORD_INTENTS. Or give query or user_ids.');
  }
}

function runCommand(shard: Shard, { command, timeoutMs }: ShardCall, intents: number): unknown {
  // A member request that was running when the shard stopped starts over, and is refused then.
  if (shard.stage === 'stopped' && command.kind !== 'chunks') {
    throw new GatewayError(`Shard ${shard.id} is stopped. Start it with \`shardyard shard start ${shard.id}\`.`);
  }
  switch (command.kind) {
    case 'send':
      if (command.payload.op === GatewayOpcodes.RequestGuildMembers) checkMemberRequest(command.payload.d, intents);
      return shard.commandQueue.send(serializePayload(command.payload), timeoutMs);
    case 'members':
      checkMemberRequest(command.request, intents);
      return shard.members.request(command.request, timeoutMs);
    case 'chunks':
      return shard.members.page(command.nonce, timeoutMs);
    case 'reconnect':
      return shard.reconnect();
    case 'pause':
      if (shard.stage !== 'ready') throw new GatewayError(`Shard ${shard.id} is not ready, so it cannot pause.`);
      return shard.pause(command.limitMs);
    case 'unpause':
      return shard.unpause();
    case 'identify':
      // The shard does not know its session until it has loaded its resume state. The caller tries again.
      if (!shard.recorder.isLoaded) throw new ShardMovedError();
      return shard.identify(command.unlessSince);
    default:
      throw new GatewayError('This gateway does not know that command. Upgrade it.');
  }
}

/** Runs a command from `GatewayClient` on a shard. Replies `moved` if this instance does not hold the shard. */
export async function answerShardCall(shard: Shard | undefined, call: ShardCall, intents: number): Promise<ShardReply> {
  if (!shard || shard.isEnding) return { moved: true };
  try {
    return { value: await runCommand(shard, call, intents) };
  } catch (error) {
    if (error instanceof ShardMovedError) return { moved: true };
    throw error;
  }
}
