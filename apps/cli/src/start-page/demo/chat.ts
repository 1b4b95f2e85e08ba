import type { CommandOption, Interaction, Simulator } from '@shardyard/simulator';
import {
  ApplicationCommandType,
  type GatewayActivityUpdateData,
  InteractionResponseType,
  ApplicationCommandOptionType as OptionType,
} from 'discord-api-types/v10';
import type { ActionResult, ChatView } from '../views.ts';
import { type Runnable, readCommandLine, runnablesOf } from './command-line.ts';

const MESSAGES_SHOWN = 100;
const MENTIONABLE = [OptionType.User, OptionType.Channel, OptionType.Role, OptionType.Mentionable];

function hintOf({ description, choices }: CommandOption): string {
  return choices?.map(({ name }) => name).join(' | ') ?? description ?? '';
}

/** The visitor's channel: what they see in it, and what they can do there. */
export class Chat {
  readonly #simulator: Simulator;
  /** The latest interactions, by id. */
  readonly #recent = new Map<string, { readonly interaction: Interaction; readonly typed: string | undefined }>();
  /** Kept here, because the crowd's pings push them out of the simulator's store. */
  readonly #messages = new Map<string, ChatView['messages'][number]>();
  #onChange = (): void => {};

  constructor(simulator: Simulator) {
    const { channelId } = simulator.user;
    this.#simulator = simulator;
    simulator.feed.subscribe((change) => {
      if (!('message' in change) || change.message.channel_id !== channelId) return;
      const { type, message, interactionId = '' } = change;
      const typed = this.#recent.get(interactionId)?.typed;
      if (type === 'message-delete') this.#messages.delete(message.id);
      else if (type === 'message-create' || this.#messages.has(message.id)) {
        keep(this.#messages, message.id, { ...message, typed });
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
    const held = guild.members.get(user.id)?.roles ?? [];
    return {
      channel: guild.channels.get(user.channelId)?.name ?? '',
      activity: activities?.[0]?.state ?? activities?.[0]?.name ?? '',
      messages: [...this.#messages.values()],
      commands: this.#runnables().map(({ name, description, options }) => ({
        name,
        description,
        options: options.map((option) => ({ name: option.name, required: !!option.required, hint: hintOf(option) })),
      })),
      roles: [...guild.roles.values()]
        .filter(({ id, managed }) => id !== guild.id && !managed)
        .map(({ id, name }) => ({ id, name, isHeld: held.includes(id) })),
      names: Object.fromEntries(this.#names()),
    };
  }

  async type(text: string): Promise<ActionResult> {
    const { user } = this.#simulator;
    if (text.trim() === '') throw new Error('Type something first.');
    if (!text.trimStart().startsWith('/')) {
      user.say(text);
      return {};
    }
    const { command, values } = readCommandLine(text, this.#runnables());
    for (const { name } of command.options.filter(({ type }) => MENTIONABLE.includes(type))) {
      const value = values.get(name);
      if (value !== undefined) values.set(name, this.#idOf(value));
    }
    return this.#follow(user.command(command.name, Object.fromEntries(values)), text.trim());
  }

  use(messageId: string, customId: string, values: readonly string[] | undefined): Promise<ActionResult> {
    const { user, world } = this.#simulator;
    const message = world.messages.get(user.channelId, messageId);
    if (!message) throw new Error('The simulator no longer has that message. Ask the bot for a new one.');
    return this.#follow(values ? user.select(message, customId, values) : user.click(message, customId));
  }

  async submit(openerId: string, values: Readonly<Record<string, string>>): Promise<ActionResult> {
    const opener = this.#recent.get(openerId)?.interaction;
    if (!opener) throw new Error('That form has expired.');
    return this.#follow(await this.#simulator.user.submitModal(opener, values));
  }

  setRole(roleId: string, isHeld: boolean): void {
    const { actions, world, user } = this.#simulator;
    actions.setRole(world.guild().id, user.id, roleId, isHeld);
    this.#onChange();
  }

  async #follow(interaction: Interaction, typed?: string): Promise<ActionResult> {
    keep(this.#recent, interaction.id, { interaction, typed });
    const response = await interaction.response().catch(() => undefined);
    if (!response) return { problem: "The bot did not respond within Discord's 3 seconds." };
    const isModal = response.type === InteractionResponseType.Modal;
    return isModal ? { modal: { ...response.data, openerId: interaction.id } } : {};
  }

  #runnables(): Runnable[] {
    const { commands, user } = this.#simulator;
    return commands
      .available(user.guildId)
      .filter(({ type }) => type === ApplicationCommandType.ChatInput)
      .flatMap((command) => runnablesOf(command))
      .sort((a, b) => a.name.localeCompare(b.name));
  }

  #names(): [id: string, name: string][] {
    const { members, roles, channels } = this.#simulator.world.guild();
    const people = [...members.values()].map(({ user }) => ({ id: user.id, name: user.global_name ?? user.username }));
    return [...people, ...roles.values(), ...channels.values()].map(({ id, name = '' }) => [id, name]);
  }

  #idOf(typed: string): string {
    const bare = (name: string): string => name.replace(/^[@#]/, '').toLowerCase();
    return this.#names().find(([, name]) => bare(name) === bare(typed))?.[0] ?? typed;
  }
}

function keep<T>(latest: Map<string, T>, id: string, value: T): void {
  latest.set(id, value);
  if (latest.size > MESSAGES_SHOWN) latest.delete(latest.keys().next().value ?? '');
}
