import {
  type APIMessage,
  ApplicationCommandType as CommandType,
  ComponentType,
  InteractionContextType,
  InteractionResponseType,
  InteractionType,
  MessageType,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import { isJsonObject, type Json } from '../core.ts';
import type { Upload } from '../records/attachments.ts';
import type { WaitOptions } from '../records/feed.ts';
import { allComponents, SELECT_TYPES } from '../rest/component-rules.ts';
import { setReaction } from '../world/actions/messages.ts';
import type { ChannelLocation } from '../world/guild-state.ts';
import { seededUserId } from '../world/snowflakes.ts';
import type { World } from '../world/world.ts';
import { type OptionValues, optionsData } from './command-input.ts';
import type { Command } from './command-rules.ts';
import type { Commands } from './commands.ts';
import type { Interaction } from './interaction-state.ts';
import type { Interactions } from './interactions.ts';
import { type Resolvable, Resolver } from './resolver.ts';

/** Says who acts and in which channel. The default is the owner of the first guild, in its first text channel. */
export interface PersonOptions {
  readonly userId?: string | undefined;
  readonly guildId?: string | undefined;
  readonly channelId?: string | undefined;
  /** If true, the person acts in their DM with the bot. */
  readonly dm?: boolean | undefined;
  readonly locale?: string | undefined;
}

/** Values by the custom id of their input. Give users, roles and channels by id, and an upload as a file or its name. */
export type ModalValues = Readonly<Record<string, string | boolean | null | Upload | readonly (string | Upload)[]>>;

interface SayOptions {
  replyTo?: APIMessage;
  ageMs?: number;
  files?: readonly (string | Upload)[];
}

const RESOLVED_AS: Record<number, Resolvable> = {
  [ComponentType.UserSelect]: 'user',
  [ComponentType.RoleSelect]: 'role',
  [ComponentType.MentionableSelect]: 'mentionable',
  [ComponentType.ChannelSelect]: 'channel',
  [ComponentType.FileUpload]: 'attachment',
};

/** The modal inputs that have a single `value`, with the value that each one has when it is left empty. */
const EMPTY_VALUES = new Map<unknown, string | boolean | null>([
  [ComponentType.TextInput, ''],
  [ComponentType.RadioGroup, null],
  [ComponentType.Checkbox, false],
]);

/**
 * A simulated person who sends messages and uses the bot's commands and components. This is `sim.user`. Input that
 * Discord's client would refuse throws an error.
 */
export class Person {
  readonly #world: World;
  readonly #commands: Commands;
  readonly #interactions: Interactions;
  readonly #options: PersonOptions;

  constructor(world: World, commands: Commands, interactions: Interactions, where: PersonOptions = {}) {
    this.#world = world;
    this.#commands = commands;
    this.#interactions = interactions;
    this.#options = where;
  }

  get id(): string {
    const { userId, dm } = this.#options;
    if (userId != null) return userId;
    const guildOwnerId = dm ? undefined : this.#location.state?.guild.owner_id;
    return guildOwnerId ?? seededUserId(0);
  }

  get channelId(): string {
    const { channelId, guildId, dm } = this.#options;
    const id = dm ? this.#world.dmChannel(this.id).id : (channelId ?? this.#world.textChannelIds(guildId)[0]);
    if (!id) throw new Error('This guild has no text channel. Pass a channelId.');
    return id;
  }

  get guildId(): string | undefined {
    return this.#location.state?.id;
  }

  get #location(): ChannelLocation {
    return this.#world.locateChannel(this.channelId);
  }

  /** Returns another person, or the same person in another channel. */
  with(where: PersonOptions): Person {
    // A new guild or channel replaces the whole earlier location.
    const clearedLocation =
      where.guildId || where.channelId ? { guildId: undefined, channelId: undefined, dm: false } : {};
    return new Person(this.#world, this.#commands, this.#interactions, {
      ...this.#options,
      ...clearedLocation,
      ...where,
    });
  }

  /** Posts a message. With `ageMs`, the message looks that much older. */
  say(content: string, { replyTo, ageMs, files = [] }: SayOptions = {}): APIMessage {
    if ([...content].length > 4000) throw new Error('A message can have 4,000 characters at most.');
    const reference = replyTo && { type: 0, message_id: replyTo.id, channel_id: replyTo.channel_id };
    const reply = replyTo && { type: MessageType.Reply, message_reference: reference, referenced_message: replyTo };
    return this.#world.messages.create(this.#location, this.#world.user(this.id), {
      fields: { content, attachments: files.map((file) => this.#world.core.attachments.upload(file)), ...reply },
      ageMs,
    });
  }

  /**
   * Posts a message, and resolves with the bot's next message in the channel. Replies to other messages and interaction
   * responses are skipped.
   */
  ask(content: string, options: WaitOptions = {}): Promise<APIMessage> {
    const { feed } = this.#world.core;
    const asked = this.say(content);
    const isAnswer = ({ channel_id, message_reference }: APIMessage): boolean =>
      channel_id === asked.channel_id && (message_reference?.message_id ?? asked.id) === asked.id;
    return feed.waitFor(
      (item) =>
        item.type === 'message-create' && item.fromBot && !item.interactionId && isAnswer(item.message) && item.message,
      { since: feed.position, ...options },
    );
  }

  react(message: APIMessage, emoji: string, shouldAdd = true): void {
    setReaction(this.#world, message.channel_id, message.id, emoji, this.id, shouldAdd);
  }

  /** Runs a registered slash command. Subcommands follow the name: `config set`. */
  command(name: string, values: OptionValues = {}): Interaction {
    return this.#runSlashCommand(name, values);
  }

  /** Types into the option `focused`, whose text so far is in `values`. */
  autocomplete(name: string, focused: string, values: OptionValues = {}): Interaction {
    return this.#runSlashCommand(name, values, focused);
  }

  userCommand(name: string, targetUserId: string): Interaction {
    return this.#runContextMenuCommand(this.#findCommand(name, CommandType.User), 'user', targetUserId);
  }

  messageCommand(name: string, target: APIMessage): Interaction {
    return this.#inChannelOf(target).#runContextMenuCommand(
      this.#findCommand(name, CommandType.Message),
      'message',
      target.id,
    );
  }

  click(message: APIMessage, customId: string): Interaction {
    return this.#inChannelOf(message).#useComponent(message, customId);
  }

  select(message: APIMessage, customId: string, values: readonly string[]): Interaction {
    return this.#inChannelOf(message).#useComponent(message, customId, values);
  }

  /**
   * Submits the modal that the bot sent in response to `opener`. The keys of `values` are the custom ids of the inputs.
   */
  async submitModal(opener: Interaction, values: ModalValues): Promise<Interaction> {
    const response = await opener.response();
    if (response.type !== InteractionResponseType.Modal) throw new Error('The bot did not answer with a modal.');
    const submitter = this.with({ channelId: opener.payload.channel?.id, userId: this.id });
    const resolver = new Resolver(this.#world, submitter.#location, this.id);
    const inputs = allComponents(response.data.components).map(({ component }) => component.custom_id);
    const unknownId = Object.keys(values).find((customId) => !inputs.includes(customId));
    if (unknownId) throw new Error(`The modal has no input "${unknownId}".`);
    let lastGeneratedId = 0;
    const fill = (component: Json): Json => {
      const { type, custom_id } = component;
      if (component.id == null) lastGeneratedId++;
      const base = { type, id: component.id ?? lastGeneratedId };
      if (Array.isArray(component.components)) return { ...base, components: component.components.map(fill) };
      if (isJsonObject(component.component)) return { ...base, component: fill(component.component) };
      if (typeof custom_id !== 'string') return base;
      const given = values[custom_id] ?? component.value;
      const chosen = [given ?? []].flat().filter((value) => value !== '') as (string | Upload)[];
      const isEmpty = EMPTY_VALUES.has(type) ? given == null : chosen.length === 0;
      if (isEmpty && type !== ComponentType.Checkbox && component.required !== false) {
        throw new Error(`"${custom_id}" is required.`);
      }
      if (EMPTY_VALUES.has(type)) return { ...base, custom_id, value: given ?? EMPTY_VALUES.get(type) };
      return { ...base, custom_id, values: resolveValues(resolver, component, chosen) };
    };
    const components = (response.data.components as unknown as Json[]).map(fill);
    const data = { custom_id: response.data.custom_id, components, resolved: resolver.resolved };
    return submitter.interact({ type: InteractionType.ModalSubmit, data, message: opener.payload.message });
  }

  /**
   * Starts any interaction without validating it. `fields` needs `type` and `data`, and can replace every other field.
   */
  interact(fields: Json): Interaction {
    const location = this.#location;
    if (location.state?.members.has(this.id) === false) throw new Error(`User ${this.id} is not in this guild.`);
    return this.#interactions.start(location, this.id, { locale: this.#options.locale ?? 'en-US', ...fields });
  }

  /** Returns this person in the channel of `message`. */
  #inChannelOf(message: APIMessage): Person {
    return this.with({ channelId: message.channel_id, userId: this.#options.userId });
  }

  /** Finds a registered command, and throws if this person could not use it here. */
  #findCommand(name: string, type: number): Command {
    const { guildId } = this;
    const available = this.#commands.available(guildId).filter((item) => item.type === type);
    const command = available.find((item) => item.name === name);
    if (!command) {
      throw new Error(
        `There is no command "${name}" here. Registered: ${available.map((item) => item.name).join(', ') || 'none'}.`,
      );
    }
    const context = guildId ? InteractionContextType.Guild : InteractionContextType.BotDM;
    if (command.contexts?.includes(context) === false) throw new Error(`"${name}" cannot be used here.`);
    if (guildId && command.default_member_permissions != null) {
      // A value of "0" means that only administrators may use the command.
      const needed = BigInt(command.default_member_permissions) || Permission.Administrator;
      if ((this.#world.permissions(guildId, this.id, this.channelId) & needed) !== needed) {
        throw new Error(`User ${this.id} lacks the permissions for "${name}".`);
      }
    }
    return command;
  }

  #runSlashCommand(typed: string, values: OptionValues, focused?: string): Interaction {
    const [name = '', ...path] = typed.trim().replace(/^\//, '').split(/\s+/);
    const command = this.#findCommand(name, CommandType.ChatInput);
    const resolver = new Resolver(this.#world, this.#location, this.id);
    const options = optionsData(command, path, values, resolver, focused);
    const data = {
      ...commandIdentity(command),
      options: options.length > 0 ? options : undefined,
      resolved: resolver.resolved,
    };
    const type =
      focused === undefined ? InteractionType.ApplicationCommand : InteractionType.ApplicationCommandAutocomplete;
    return this.interact({ type, data });
  }

  #runContextMenuCommand(command: Command, kind: Resolvable, targetId: string): Interaction {
    const resolver = new Resolver(this.#world, this.#location, this.id);
    const data = { ...commandIdentity(command), target_id: resolver.add(kind, targetId), resolved: resolver.resolved };
    return this.interact({ type: InteractionType.ApplicationCommand, data });
  }

  #useComponent(shown: APIMessage, customId: string, chosen?: readonly string[]): Interaction {
    const message = this.#world.messages.get(shown.channel_id, shown.id);
    const component = allComponents(message?.components).find(
      (item) => item.component.custom_id === customId,
    )?.component;
    const isSelect = SELECT_TYPES.includes(component?.type);
    const expectsSelect = chosen !== undefined;
    if (!component || component.disabled || isSelect !== expectsSelect) {
      throw new Error(`The message has no enabled ${chosen ? 'select' : 'button'} "${customId}".`);
    }
    const resolver = new Resolver(this.#world, this.#location, this.id);
    const values = chosen && resolveValues(resolver, component, chosen);
    const data = { custom_id: customId, component_type: component.type, values, resolved: resolver.resolved };
    return this.interact({ type: InteractionType.MessageComponent, data, message });
  }
}

const commandIdentity = ({ id, name, type, guild_id }: Command): Json => ({ id, name, type, guild_id });

/** Checks the chosen values against the component's options, and adds the objects that they name to `resolver`. */
function resolveValues(resolver: Resolver, component: Json, chosen: readonly (string | Upload)[]): string[] {
  const kind = RESOLVED_AS[component.type as number];
  const offered = Array.isArray(component.options) ? component.options.map((option: Json) => option.value) : chosen;
  const invalid = chosen.find((value) => !offered.includes(value));
  if (invalid !== undefined) {
    throw new Error(`"${invalid}" is not one of the options. Choose from: ${offered.join(', ')}.`);
  }
  return chosen.map((value) => (kind ? resolver.add(kind, value) : String(value)));
}
