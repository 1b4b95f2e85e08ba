// What the demo's chat shows of the visitor's guild, apart from its messages.
import type { CommandOption, Person, Simulator } from '@shardyard/simulator';
import { ApplicationCommandType, ChannelType, InteractionContextType } from 'discord-api-types/v10';
import type { ChatView, CommandView, Named } from '../views.ts';
import { listRunnableCommands, type RunnableCommand } from './command-line.ts';

const hintOf = ({ description, choices }: CommandOption): string =>
  choices?.map(({ name }) => name).join(' | ') ?? description ?? '';

/** The slash commands that the bot has registered for the place where this person is. */
export function commandsOf({ commands }: Simulator, { guildId }: Person): RunnableCommand[] {
  const context = guildId ? InteractionContextType.Guild : InteractionContextType.BotDM;
  return commands
    .available(guildId)
    .filter(({ type, contexts }) => type === ApplicationCommandType.ChatInput && contexts?.includes(context) !== false)
    .flatMap((command) => listRunnableCommands(command))
    .sort((a, b) => a.name.localeCompare(b.name));
}

export function commandView({ name, description, options }: RunnableCommand): CommandView {
  return {
    name,
    description,
    options: options.map((option) => ({ name: option.name, required: !!option.required, hint: hintOf(option) })),
  };
}

export function directoryOf({ world }: Simulator): ChatView['directory'] {
  const { members, bans, roles, channels, threads } = world.guild();
  const named = ({ id, name = '' }: { id: string; name?: string }): Named => ({ id, name });
  return {
    users: [...members.values(), ...bans.values()].map(({ user }) => ({
      id: user.id,
      name: user.global_name ?? user.username,
    })),
    roles: [...roles.values()].map(named),
    channels: [...channels.values(), ...threads.values()].map(named),
  };
}

export function rolesOf({ world, user }: Simulator): ChatView['roles'] {
  const guild = world.guild();
  const heldRoleIds = guild.members.get(user.id)?.roles ?? [];
  // The role with the guild's id is @everyone. Nobody can choose that role, or a managed role.
  return [...guild.roles.values()]
    .filter(({ id, managed }) => id !== guild.id && !managed)
    .map(({ id, name }) => ({ id, name, isHeld: heldRoleIds.includes(id) }));
}

/** The text channels, the threads and the visitor's DM with the bot. */
export function placesOf({ world, user }: Simulator): Named[] {
  const { channels, threads } = world.guild();
  const textChannels = [...channels.values()].filter(({ type }) => type === ChannelType.GuildText);
  return [
    ...[...textChannels, ...threads.values()].map(({ id, name, thread_metadata }) => ({
      id,
      name: `#${name}${thread_metadata?.archived ? ' (archived)' : ''}`,
    })),
    { id: user.with({ dm: true }).channelId, name: 'DM' },
  ];
}
