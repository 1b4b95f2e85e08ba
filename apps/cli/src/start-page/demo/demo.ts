import { systemClock } from '@shardyard/async';
import { type Simulator, startSimulator } from '@shardyard/simulator';
import { ChannelType } from 'discord-api-types/v10';
import type { DemoCounts } from '../views.ts';
import { Chat } from './chat.ts';
import { Pings } from './pings.ts';

const ROLES = [
  { name: 'Moderator', color: 0xe67e22 },
  { name: 'Artist', color: 0x9b59b6 },
];

/**
 * What `shardyard start` runs the bot against when there is no token: a simulated Discord, with the visitor's chat in
 * one guild and simulated users who say "ping" in the others.
 */
export class Demo {
  readonly simulator: Simulator;
  readonly chat: Chat;
  readonly pings: Pings;

  constructor(simulator: Simulator, sendsPings: boolean) {
    const { id, channels } = simulator.world.guild();
    simulator.actions.updateGuild(id, { name: 'The Shardyard demo' });
    simulator.actions.updateUser(simulator.user.id, { username: 'you', global_name: 'You' });
    for (const role of ROLES) simulator.actions.createRole(id, role);
    // A guild arrives only with the members who are in voice. So the cache knows the visitor's roles from the start.
    const lounge = [...channels.values()].find(({ type }) => type === ChannelType.GuildVoice);
    simulator.actions.setVoiceState(id, simulator.user.id, lounge?.id ?? null);
    // One text channel is enough for the visitor, and leaves room on the page for the bot's own channels and threads.
    for (const channelId of simulator.world.textChannelIds().slice(1)) simulator.actions.deleteChannel(channelId);
    this.simulator = simulator;
    this.chat = new Chat(simulator);
    this.pings = new Pings(simulator, systemClock, sendsPings);
  }

  static async start({ sendsPings }: { sendsPings: boolean }): Promise<Demo> {
    return new Demo(await startSimulator({ guilds: 25, rolesPerGuild: 0, shards: 2, maxConcurrency: 2 }), sendsPings);
  }

  counts(): DemoCounts {
    const { stats, violations } = this.simulator;
    return {
      ...this.pings.count(),
      identifies: stats.identifies,
      resumes: stats.resumes,
      violations: violations.count(),
    };
  }

  close(): Promise<void> {
    this.pings.setHasViewers(false);
    return this.simulator.close();
  }
}
