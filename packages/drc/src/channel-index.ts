import { ChannelType } from 'discord-api-types/v10';

/** A guild's index holds '' for a channel, the parent's id for an active thread, and a marked id for an archived one. */
export type IndexEntry = string;

const ARCHIVED = 'archived:';
const CHANNEL_OBFUSCATED = 1 << 17;
const THREAD_TYPES: readonly unknown[] = [
  ChannelType.AnnouncementThread,
  ChannelType.PublicThread,
  ChannelType.PrivateThread,
];

interface ChannelFacts {
  readonly type?: unknown;
  readonly flags?: unknown;
  readonly parent_id?: unknown;
  readonly thread_metadata?: unknown;
}

export const isThread = (channel: ChannelFacts): boolean => THREAD_TYPES.includes(channel.type);

/** Discord sends a channel that the bot cannot view with made-up contents. */
export const isHidden = (channel: ChannelFacts): boolean => (Number(channel.flags) & CHANNEL_OBFUSCATED) !== 0;

export function indexEntryOf(channel: ChannelFacts): IndexEntry {
  if (!isThread(channel)) return '';
  const metadata = channel.thread_metadata as { archived?: boolean } | null | undefined;
  return `${metadata?.archived ? ARCHIVED : ''}${String(channel.parent_id)}`;
}

export const isArchived = (entry: IndexEntry): boolean => entry.startsWith(ARCHIVED);
export const isActiveThread = (entry: IndexEntry): boolean => entry !== '' && !isArchived(entry);
export const parentOf = (entry: IndexEntry): string => (isArchived(entry) ? entry.slice(ARCHIVED.length) : entry);
