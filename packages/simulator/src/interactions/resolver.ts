import type { Json } from '../core.ts';
import type { Upload } from '../records/attachments.ts';
import type { ChannelLocation } from '../world/guild-state.ts';
import { without } from '../world/payloads.ts';
import { permissionsOf } from '../world/permissions.ts';
import type { World } from '../world/world.ts';

export type Resolvable = 'user' | 'channel' | 'role' | 'mentionable' | 'attachment' | 'message';

/**
 * Collects an interaction's `resolved` maps, which hold partial objects for the ids in its options.
 * @see https://discord.com/developers/docs/interactions/receiving-and-responding#interaction-object-interaction-data
 */
export class Resolver {
  resolved: Record<string, Json> | undefined;
  readonly #world: World;
  readonly #location: ChannelLocation;
  readonly #userId: string;

  constructor(world: World, location: ChannelLocation, userId: string) {
    this.#userId = userId;
    this.#world = world;
    this.#location = location;
  }

  /** Adds the object with this id and returns the id. For an attachment, pass a file, and a new id is returned. */
  add(kind: Resolvable, id: string | Upload): string {
    const world = this.#world;
    const { state: guildState, channel } = this.#location;
    const now = world.core.ids.unixMs();
    if (kind === 'attachment') {
      const attachment = world.core.attachments.upload(id);
      return this.#put('attachments', attachment.id, attachment);
    }
    if (typeof id !== 'string') throw new Error(`Give a ${kind} by its id, and not as a file.`);
    if (kind === 'message') return this.#put('messages', id, world.messages.get(channel.id, id));
    if (kind === 'role' || (kind === 'mentionable' && guildState?.roles.has(id))) {
      return this.#put('roles', id, guildState?.roles.get(id));
    }
    if (kind === 'channel') {
      const { type, name, parent_id, thread_metadata } = world.locateChannel(id).channel;
      const [permissions, app_permissions] = [this.#userId, world.botUser.id].map(
        (userId) => guildState && String(world.permissions(guildState.id, userId, id)),
      );
      return this.#put('channels', id, { id, type, name, parent_id, thread_metadata, permissions, app_permissions });
    }
    const member = guildState?.members.get(id);
    if (guildState && member) {
      const permissions = String(permissionsOf(guildState, id, channel, now));
      this.#put('members', id, { ...without(member, 'user', 'deaf', 'mute'), permissions });
    }
    return this.#put('users', id, world.findUser(id));
  }

  #put(map: string, id: string, value: object | undefined): string {
    if (!value) {
      const singularName = map.slice(0, -1);
      throw new Error(`There is no ${singularName} with the id ${id} here.`);
    }
    this.resolved = { ...this.resolved, [map]: { ...this.resolved?.[map], [id]: value } };
    return id;
  }
}
