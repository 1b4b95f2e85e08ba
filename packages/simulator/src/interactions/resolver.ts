import type { Json } from '../core.ts';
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

  constructor(world: World, location: ChannelLocation) {
    this.#world = world;
    this.#location = location;
  }

  /** Adds the object with this id and returns the id. For an attachment, pass a file name, and a new id is returned. */
  add(kind: Resolvable, id: string): string {
    const world = this.#world;
    const { state: guildState, channel } = this.#location;
    const now = world.core.ids.unixMs();
    if (kind === 'attachment') {
      const newId = world.core.ids.next();
      const url = `https://cdn.invalid/attachments/${newId}/${encodeURIComponent(id)}`;
      return this.#put('attachments', newId, { id: newId, filename: id, size: 1024, url, proxy_url: url });
    }
    if (kind === 'message') return this.#put('messages', id, world.messages.get(channel.id, id));
    if (kind === 'role' || (kind === 'mentionable' && guildState?.roles.has(id))) {
      return this.#put('roles', id, guildState?.roles.get(id));
    }
    if (kind === 'channel') {
      const { type, name, parent_id, thread_metadata } = world.locateChannel(id).channel;
      const permissions = guildState && String(world.permissions(guildState.id, world.botUser.id, id));
      return this.#put('channels', id, { id, type, name, parent_id, thread_metadata, permissions });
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
