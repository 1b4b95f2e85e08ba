import { intentNames } from '@shardyard/config';
import type { Interaction, Person, Simulator } from '@shardyard/simulator';
import {
  type APIMessage,
  type GatewayActivityUpdateData,
  InteractionResponseType,
  MessageType,
  ApplicationCommandOptionType as OptionType,
} from 'discord-api-types/v10';
import type { ActionResult, ChatView, MessageView, ModalValue } from '../views.ts';
import { readCommandLine } from './command-line.ts';
import { commandsOf, commandView, directoryOf, placesOf, rolesOf } from './guild-view.ts';
import { setBounded, Transcript } from './transcript.ts';

const MENTION_SIGN = /^[@#]/;
const MENTIONABLE_OPTION_TYPES = [OptionType.User, OptionType.Channel, OptionType.Role, OptionType.Mentionable];

/** The demo's chat: what the visitor sees in their guild of the simulator, and what they can do there. */
export class Chat {
  readonly #simulator: Simulator;
  readonly #transcript: Transcript;
  readonly #visitorId: string;
  /** The latest interactions, by id. */
  readonly #recentInteractions = new Map<
    string,
    { readonly interaction: Interaction; readonly typed: string | undefined }
  >();
  #channelId: string;
  #onChange = (): void => {};

  constructor(simulator: Simulator) {
    this.#simulator = simulator;
    this.#visitorId = simulator.user.id;
    this.#channelId = simulator.user.channelId;
    this.#transcript = new Transcript(simulator, () => this.#onChange());
  }

  /** The visitor in the open channel. If the bot has deleted that channel, they are in the first one. */
  get #visitor(): Person {
    const places = placesOf(this.#simulator);
    const place = places.find(({ id }) => id === this.#channelId) ?? places[0];
    return this.#simulator.user.with({ userId: this.#visitorId, channelId: place?.id });
  }

  onChange(listener: () => void): void {
    this.#onChange = listener;
  }

  view(): ChatView {
    const simulator = this.#simulator;
    const visitor = this.#visitor;
    const activities = simulator.gateway.sessions()[0]?.presence?.activities as GatewayActivityUpdateData[] | undefined;
    const typedFor = ({ interaction_metadata }: MessageView): string | undefined =>
      this.#recentInteractions.get(interaction_metadata?.id ?? '')?.typed;
    return {
      channelId: visitor.channelId,
      channels: placesOf(simulator).map((place) => ({ ...place, messages: this.#transcript.count(place.id) })),
      activity: activities?.[0]?.state ?? activities?.[0]?.name ?? '',
      messages: this.#transcript.of(visitor.channelId).map((message) => ({ ...message, typed: typedFor(message) })),
      commands: commandsOf(simulator, visitor).map(commandView),
      roles: rolesOf(simulator),
      directory: directoryOf(simulator),
    };
  }

  open(channelId: string): void {
    this.#channelId = channelId;
    this.#onChange();
  }

  /** Sends the text as a message, or runs it as a slash command if it starts with `/`. */
  async type(text: string): Promise<ActionResult> {
    const visitor = this.#visitor;
    if (text.trim() === '') throw new Error('Type something first.');
    if (!text.trimStart().startsWith('/')) {
      const { mentions } = visitor.say(text);
      if (!visitor.guildId) return this.#warnWithout('DIRECT_MESSAGES');
      const mentionsBot = mentions.some(({ id }) => id === this.#simulator.applicationId);
      return this.#warnWithout('GUILD_MESSAGES', ...(mentionsBot ? [] : ['MESSAGE_CONTENT']));
    }
    const { command, values } = readCommandLine(text, commandsOf(this.#simulator, visitor));
    for (const { name } of command.options.filter(({ type }) => MENTIONABLE_OPTION_TYPES.includes(type))) {
      const value = values.get(name);
      if (value !== undefined) values.set(name, this.#idOf(value));
    }
    return this.#awaitResponse(visitor.command(command.name, Object.fromEntries(values)), text.trim());
  }

  /** Chooses `values` in a select menu or, without values, clicks a button. */
  useComponent(messageId: string, customId: string, values: readonly string[] | undefined): Promise<ActionResult> {
    const visitor = this.#visitor;
    const message = this.#message(messageId);
    return this.#awaitResponse(values ? visitor.select(message, customId, values) : visitor.click(message, customId));
  }

  async submitModal(openerId: string, values: Readonly<Record<string, ModalValue>>): Promise<ActionResult> {
    const opener = this.#recentInteractions.get(openerId)?.interaction;
    if (!opener) throw new Error('That form has expired.');
    const decoded = Object.entries(values).map(([customId, value]) => [
      customId,
      Array.isArray(value)
        ? value.map((item) =>
            typeof item === 'string' ? item : { name: item.name, content: Buffer.from(item.base64, 'base64') },
          )
        : value,
    ]);
    return this.#awaitResponse(await this.#visitor.submitModal(opener, Object.fromEntries(decoded)));
  }

  /** Adds the visitor's reaction, or takes it away if they have already added it. */
  toggleReaction(messageId: string, emoji: string): ActionResult {
    const visitor = this.#visitor;
    const before = this.#message(messageId);
    visitor.react(before, emoji);
    // The simulator replaces a message only when it changes.
    if (this.#message(messageId) === before) visitor.react(before, emoji, false);
    this.#onChange();
    return this.#warnWithout(visitor.guildId ? 'GUILD_MESSAGE_REACTIONS' : 'DIRECT_MESSAGE_REACTIONS');
  }

  setRole(roleId: string, isHeld: boolean): ActionResult {
    const { actions, world } = this.#simulator;
    actions.setRole(world.guild().id, this.#visitorId, roleId, isHeld);
    this.#onChange();
    return this.#warnWithout('GUILD_MEMBERS');
  }

  /** Lets a new member join. The notice of it is only on the page, so the bot gets no message. */
  addMember(): ActionResult {
    const { actions, world } = this.#simulator;
    const { user: author, joined_at } = actions.addMember(world.guild().id);
    const notice = { id: author.id, type: MessageType.UserJoin, channel_id: this.#visitor.channelId, author };
    this.#transcript.add({ ...notice, timestamp: joined_at ?? '', content: '', embeds: [], attachments: [] });
    this.#onChange();
    return this.#warnWithout('GUILD_MEMBERS');
  }

  /** Tells the visitor why the bot stays silent, if it lacks one of these intents. */
  #warnWithout(...needed: string[]): ActionResult {
    const [session] = this.#simulator.gateway.sessions();
    const missing = session ? needed.filter((name) => !intentNames(session.intents).includes(name)) : [];
    if (missing.length === 0) return {};
    const hidden = missing.join() === 'MESSAGE_CONTENT' ? 'the text of this message' : 'this';
    return {
      problem: `As in a real server, the bot cannot see ${hidden}. Add ${missing.join(' and ')} to DISCORD_INTENTS if it should.`,
    };
  }

  #message(messageId: string): APIMessage {
    const message = this.#simulator.world.messages.get(this.#visitor.channelId, messageId);
    if (!message) throw new Error('The simulator no longer has that message. Ask the bot for a new one.');
    return message;
  }

  async #awaitResponse(interaction: Interaction, typed?: string): Promise<ActionResult> {
    setBounded(this.#recentInteractions, interaction.id, { interaction, typed });
    // This rejects when the bot misses the deadline, and the next line tells the visitor so.
    const response = await interaction.response().catch(() => undefined);
    if (!response) return { problem: "The bot did not respond within Discord's 3 seconds." };
    const isModal = response.type === InteractionResponseType.Modal;
    return isModal ? { modal: { ...response.data, openerId: interaction.id } } : {};
  }

  /** Turns a name such as `@You` or `#general` into its id. Any other text is returned as it is. */
  #idOf(typed: string): string {
    const normalize = (name: string): string => name.replace(MENTION_SIGN, '').toLowerCase();
    const everything = Object.values(directoryOf(this.#simulator)).flat();
    return everything.find(({ name }) => normalize(name) === normalize(typed))?.id ?? typed;
  }
}
