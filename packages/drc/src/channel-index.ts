// Each guild has a channel index: a hash from channel id to `IndexEntry`. Channels have keys of their own, so the index
// is the only way to list a guild's channels and threads, or to delete them, without scanning Redis.
import { ChannelType } from 'discord-api-types/v10';

/** '' for a channel, `<parent id>` for an active thread, and `archived:<parent id>` for an archived thread. */
export type IndexEntry = string;

export const NON_THREAD_ENTRY: IndexEntry = '';
const ARCHIVED_PREFIX = 'archived:';
const CHANNEL_OBFUSCATED_FLAG = 1 << 17;
const THREAD_TYPES: readonly unknown[] = [
  ChannelType.AnnouncementThread,
  ChannelType.PublicThread,
  ChannelType.PrivateThread,
];

/** The fields of a channel that this file reads. Their types have not been checked. */
interface ChannelFields {
  readonly type?: unknown;
  readonly flags?: unknown;
  readonly parent_id?: unknown;
  readonly thread_metadata?: unknown;
}

export const isThread = (channel: ChannelFields): boolean => THREAD_TYPES.includes(channel.type);

/** Whether the bot cannot view the channel. Discord still sends such a channel, but with placeholder contents. */
export const isHidden = (channel: ChannelFields): boolean => (Number(channel.flags) & CHANNEL_OBFUSCATED_FLAG) !== 0;

export function indexEntryOf(channel: ChannelFields): IndexEntry {
  if (!isThread(channel)) return NON_THREAD_ENTRY;
  const metadata = channel.thread_metadata as { archived?: boolean } | null | undefined;
  const parentId = String(channel.parent_id);
  return metadata?.archived ? ARCHIVED_PREFIX + parentId : parentId;
}

export const isArchivedThread = (entry: IndexEntry): boolean => entry.startsWith(ARCHIVED_PREFIX);
export const isActiveThread = (entry: IndexEntry): boolean => entry !== NON_THREAD_ENTRY && !isArchivedThread(entry);

/** Returns '' for an entry that is not a thread. */
export const parentIdOf = (entry: IndexEntry): string =>
  isArchivedThread(entry) ? entry.slice(ARCHIVED_PREFIX.length) : entry;
