import type { CommandOption, Interaction, Simulator } from '@shardyard/simulator';
import {
  ApplicationCommandType,
  type GatewayActivityUpdateData,
  InteractionResponseType,
  ApplicationCommandOptionType as OptionType,
} from 'discord-api-types/v10';
import type { ActionResult, ChatView } from '../views.ts';
import { listRunnableCommands, type RunnableCommand, readCommandLine } from './command-line.ts';

const MAX_MESSAGES = 100;
const MENTION_SIGN = /^[@#]/;
const MENTIONABLE_OPTION_TYPES = [OptionType.User, OptionType.Channel, OptionType.Role, OptionType.Mentionable];

function hintOf({ description, choices }: CommandOption): string {
  return choices?.map(({ name }) => name).join(' | ') ?? description ?? '';
}

/** The demo's chat: what the visitor sees in their channel of the simulator, and what they can do there. */
export class Chat {
  readonly #simulator: Simulator;
  /** The latest interactions, by id. */
  readonly #recentInteractions = new Map<
    string,
    { readonly interaction: Interaction; readonly typed: string | undefined }
  >();
  /**
   * The channel's latest messages, by id. They are copied here because the simulator keeps a limited number of
   * messages, and the demo's pings would soon replace the visitor's messages there.
   */
  readonly #messages = new Map<string, ChatView['messages'][number]>();
  #onChange = (): void => {};

  constructor(simulator: Simulator) {
    const { channelId } = simulator.user;
    this.#simulator = simulator;
    simulator.feed.subscribe((change) => {
      if (!('message' in change) || change.message.channel_id !== channelId) return;
      const { type, message, interactionId = '' } = change;
      const typed = this.#recentInteractions.get(interactionId)?.typed;
      if (type === 'message-delete') this.#messages.delete(message.id);
      else if (type === 'message-create' || this.#messages.has(message.id)) {
        setBounded(this.#messages, message.id, { ...message, typed });
      }
      this.#onChange();
    });
  }

  onChange(listener: () => void): void {
    this.#onChange = listener;
  }

  view(): ChatView {
    const { world, user, gateway } = this.#simulator;
    const activities = gateway.sessions()[0]?.presence?.activities as GatewayActivityUpdateData[] | undefined;
    const guild = world.guild();
    const heldRoleIds = guild.members.get(user.id)?.roles ?? [];
    return {
      channel: guild.channels.get(user.channelId)?.name ?? '',
      activity: activities?.[0]?.state ?? activities?.[0]?.name ?? '',
      messages: [...this.#messages.values()],
      commands: this.#runnableCommands().map(({ name, description, options }) => ({
        name,
        description,
        options: options.map((option) => ({ name: option.name, required: !!option.required, hint: hintOf(option) })),
      })),
      // The role with the guild's id is @everyone. Nobody can choose that role, or a managed role.
      roles: [...guild.roles.values()]
        .filter(({ id, managed }) => id !== guild.id && !managed)
        .map(({ id, name }) => ({ id, name, isHeld: heldRoleIds.includes(id) })),
      names: Object.fromEntries(this.#names()),
    };
  }

  /** Sends the text as a message, or runs it as a slash command if it starts with `/`. */
  async type(text: string): Promise<ActionResult> {
    const { user } = this.#simulator;
    if (text.trim() === '') throw new Error('Type something first.');
    if (!text.trimStart().startsWith('/')) {
      user.say(text);
      return {};
    }
    const { command, values } = readCommandLine(text, this.#runnableCommands());
    for (const { name } of command.options.filter(({ type }) => MENTIONABLE_OPTION_TYPES.includes(type))) {
      const value = values.get(name);
      if (value !== undefined) values.set(name, this.#idOf(value));
    }
    return this.#awaitResponse(user.command(command.name, Object.fromEntries(values)), text.trim());
  }

  /** Chooses `values` in a select menu or, without values, clicks a button. */
  useComponent(messageId: string, customId: string, values: readonly string[] | undefined): Promise<ActionResult> {
    const { user, world } = this.#simulator;
    const message = world.messages.get(user.channelId, messageId);
    if (!message) throw new Error('The simulator no longer has that message. Ask the bot for a new one.');
    return this.#awaitResponse(values ? user.select(message, customId, values) : user.click(message, customId));
  }

  async submitModal(openerId: string, values: Readonly<Record<string, string>>): Promise<ActionResult> {
    const opener = this.#recentInteractions.get(openerId)?.interaction;
    if (!opener) throw new Error('That form has expired.');
    return this.#awaitResponse(await this.#simulator.user.submitModal(opener, values));
  }

  setRole(roleId: string, isHeld: boolean): void {
    const { actions, world, user } = this.#simulator;
    actions.setRole(world.guild().id, user.id, roleId, isHeld);
    this.#onChange();
  }

  async #awaitResponse(interaction: Interaction, typed?: string): Promise<ActionResult> {
    setBounded(this.#recentInteractions, interaction.id, { interaction, typed });
    // This rejects when the bot misses the deadline, and the next line tells the visitor so.
    const response = await interaction.response().catch(() => undefined);
    if (!response) return { problem: "The bot did not respond within Discord's 3 seconds." };
    const isModal = response.type === InteractionResponseType.Modal;
    return isModal ? { modal: { ...response.data, openerId: interaction.id } } : {};
  }

  #runnableCommands(): RunnableCommand[] {
    const { commands, user } = this.#simulator;
    return commands
      .available(user.guildId)
      .filter(({ type }) => type === ApplicationCommandType.ChatInput)
      .flatMap((command) => listRunnableCommands(command))
      .sort((a, b) => a.name.localeCompare(b.name));
  }

  #names(): [id: string, name: string][] {
    const { members, roles, channels } = this.#simulator.world.guild();
    const people = [...members.values()].map(({ user }) => ({ id: user.id, name: user.global_name ?? user.username }));
    return [...people, ...roles.values(), ...channels.values()].map(({ id, name = '' }) => [id, name]);
  }

  /** Turns a name such as `@You` or `#general` into its id. Any other text is returned as it is. */
  #idOf(typed: string): string {
    const normalize = (name: string): string => name.replace(MENTION_SIGN, '').toLowerCase();
    return this.#names().find(([, name]) => normalize(name) === normalize(typed))?.[0] ?? typed;
  }
}

/** Sets a value, and drops the oldest one if the map then has more than MAX_MESSAGES. */
function setBounded<T>(latest: Map<string, T>, id: string, value: T): void {
  latest.set(id, value);
  if (latest.size <= MAX_MESSAGES) return;
  const [oldestId] = latest.keys();
  if (oldestId !== undefined) latest.delete(oldestId);
}
