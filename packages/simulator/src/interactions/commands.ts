import { isDeepStrictEqual } from 'node:util';
import { ApplicationCommandType as CommandType } from 'discord-api-types/v10';
import { type Core, isJsonObject, type Json } from '../core.ts';
import { SlidingCount } from '../records/sliding-count.ts';
import { ApiError, invalidFormBody } from '../rest/errors.ts';
import { type Command, type CommandDefinition, isUnset, parseCommand } from './command-rules.ts';

const MAX_COMMANDS_BY_TYPE = new Map<number, number>([
  [CommandType.ChatInput, 100],
  [CommandType.User, 15],
  [CommandType.Message, 15],
  [CommandType.PrimaryEntryPoint, 1],
]);
const DAY_MS = 86_400_000;

const isEntryPoint = ({ type }: CommandDefinition): boolean => type === CommandType.PrimaryEntryPoint;
const sameName = (a: CommandDefinition, b: CommandDefinition): boolean => a.type === b.type && a.name === b.name;

/** Removes false and empty values, and localizations that only repeat the default text. */
function withoutUnsetFields(node: object): Json {
  const fields = Object.entries(node).map(([key, value]): [string, unknown] => {
    if (key === 'options' || key === 'choices') return [key, value?.map(withoutUnsetFields)];
    if (!key.endsWith('_localizations')) return [key, value];
    const plain = (node as Json)[key.replace('_localizations', '')];
    return [key, Object.fromEntries(Object.entries(value ?? {}).filter(([, text]) => text !== plain))];
  });
  return Object.fromEntries(fields.filter(([, value]) => !isUnset(value)));
}

/** The commands of one application, globally or in one guild. */
export class CommandScope {
  readonly #core: Core;
  readonly #applicationId: string;
  readonly #guildId: string | undefined;
  readonly #creates = new SlidingCount();
  #commands: Command[] = [];

  constructor(core: Core, applicationId: string, guildId: string | undefined) {
    this.#core = core;
    this.#applicationId = applicationId;
    this.#guildId = guildId;
  }

  list(): Command[] {
    return this.#commands;
  }

  upsert(body: unknown): Command {
    const definition = parseCommand(body);
    const command = this.#toStored(definition);
    this.#commit([...this.#commands.filter(({ id }) => id !== command.id), command]);
    return command;
  }

  overwrite(body: unknown): Command[] {
    if (!Array.isArray(body)) throw invalidFormBody({ path: [], message: 'Only iterables may be used in a ListType' });
    const commands = body.map((candidate, index) => this.#toStored(parseCommand(candidate, [index])));
    if (this.#commands.some(isEntryPoint) && !commands.some(isEntryPoint)) {
      throw new ApiError(400, 50240, "You cannot remove this app's Entry Point command in a bulk update operation.");
    }
    this.#commit(commands);
    return commands;
  }

  edit(before: Command, body: unknown): Command {
    const command = this.#toStored(
      parseCommand({ ...before, ...(isJsonObject(body) ? body : {}), type: before.type }),
      before,
    );
    this.#commit(this.#commands.map((candidate) => (candidate === before ? command : candidate)));
    return command;
  }

  delete(command: Command): void {
    this.#commands = this.#commands.filter((candidate) => candidate !== command);
  }

  /**
   * Builds the stored form of a definition. If the definition replaces a command, the id stays the same. The version
   * changes only if the command has changed.
   */
  #toStored(
    definition: CommandDefinition,
    before = this.#commands.find((candidate) => sameName(candidate, definition)),
  ): Command {
    const { contexts, integration_types, dm_permission, ...rest } = definition;
    const globalOnlyFields = {
      dm_permission: dm_permission ?? true,
      contexts: contexts ?? null,
      integration_types: integration_types ?? [0],
    };
    const id = before?.id ?? this.#core.ids.next();
    const command = {
      id,
      application_id: this.#applicationId,
      version: before?.version ?? id,
      description: '',
      default_member_permissions: null,
      name_localizations: null,
      description_localizations: null,
      nsfw: false,
      ...withoutUnsetFields(rest),
      ...(this.#guildId ? { guild_id: this.#guildId } : globalOnlyFields),
    } as Command;
    return !before || isDeepStrictEqual(command, before) ? command : { ...command, version: this.#core.ids.next() };
  }

  /**
   * Checks the limits on the number of commands and on daily creates, and then stores the list.
   * @see https://discord.com/developers/docs/interactions/application-commands#registering-a-command
   */
  #commit(commands: Command[]): void {
    const { clock, settings, violations } = this.#core;
    for (const [type, max] of MAX_COMMANDS_BY_TYPE) {
      // An Entry Point command can only be global.
      const allowed = type === CommandType.PrimaryEntryPoint && this.#guildId ? 0 : max;
      if (commands.filter((candidate) => candidate.type === type).length > allowed) {
        throw new ApiError(400, 30032, `Maximum number of application commands reached (${max})`);
      }
    }
    const duplicateIndex = commands.findIndex((candidate, index) =>
      commands.slice(0, index).some((other) => sameName(candidate, other)),
    );
    if (duplicateIndex !== -1) {
      throw invalidFormBody({ path: [duplicateIndex], message: 'Application command names must be unique' });
    }
    const created = commands.filter(({ id }) => !this.#commands.some((old) => old.id === id));
    if (this.#creates.count(clock.now(), DAY_MS) + created.length > settings.dailyCommandCreates) {
      violations.add('command-create-limit', `over ${settings.dailyCommandCreates} creates in a day`);
      throw new ApiError(400, 30034, 'Max number of daily application command creates has been reached');
    }
    for (const _ of created) this.#creates.add(clock.now(), DAY_MS);
    this.#commands = commands;
  }
}

/** The application commands that bots have registered. This is `sim.commands`. */
export class Commands {
  readonly #core: Core;
  readonly #scopes = new Map<string, CommandScope>();

  constructor(core: Core) {
    this.#core = core;
  }

  /**
   * Returns the commands of one guild, or the global commands if `guildId` is missing. A test can add commands through
   * the result.
   */
  scope(guildId?: string, applicationId: string = this.#core.accounts.main.id): CommandScope {
    const key = `${applicationId}/${guildId}`;
    const scope = this.#scopes.get(key) ?? new CommandScope(this.#core, applicationId, guildId);
    this.#scopes.set(key, scope);
    return scope;
  }

  /** The commands that a person can run: the guild's own, then the global ones. Leave out `guildId` for a DM. */
  available(guildId?: string): Command[] {
    const guildCommands = guildId ? this.#scopes.get(`${this.#core.accounts.main.id}/${guildId}`)?.list() : undefined;
    return [...(guildCommands ?? []), ...this.scope().list()];
  }

  /** Waits, in real time, until the bot has registered a command of this name anywhere. */
  async waitFor(name: string, timeoutMs = 60_000): Promise<Command> {
    const deadline = performance.now() + timeoutMs;
    while (performance.now() < deadline) {
      const command = [...this.#scopes.values()]
        .flatMap((scope) => scope.list())
        .find((candidate) => candidate.name === name);
      if (command) return command;
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    throw new Error(`The bot registered no command "${name}" within ${timeoutMs} ms.`);
  }
}
