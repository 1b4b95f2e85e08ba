// Parses what lua/lib/batch-reply.lua builds.
import type { StreamEntry } from './entry.ts';

/**
 * A JSON list, then the payload of each entry, and then the id and the text of each annotation. The JSON list has the
 * script's own header, and then five values for each entry: id, t, shard, s and attempt.
 */
export type BatchReply = readonly [details: string, ...texts: string[]];

export interface ParsedBatch<Header, Item> {
  readonly header: Header;
  readonly items: Item[];
  /** By entry id. */
  readonly annotations: ReadonlyMap<string, string>;
}

const DETAILS_PER_ENTRY = 5;
const NO_ANNOTATIONS: ReadonlyMap<string, string> = new Map();

function parseAnnotations(reply: BatchReply, start: number): ReadonlyMap<string, string> {
  if (start === reply.length) return NO_ANNOTATIONS;
  const annotations = new Map<string, string>();
  for (let at = start; at < reply.length; at += 2) annotations.set(reply[at] ?? '', reply[at + 1] ?? '');
  return annotations;
}

export function parseBatchReply<Header, Item>(
  reply: BatchReply,
  toItem: (entry: StreamEntry, annotation: string, attempt: number) => Item,
): ParsedBatch<Header, Item> {
  const details = JSON.parse(reply[0]) as [Header, ...string[]];
  const entryCount = (details.length - 1) / DETAILS_PER_ENTRY;
  const annotations = parseAnnotations(reply, 1 + entryCount);
  const items: Item[] = [];
  for (let at = 1; at < details.length; at += DETAILS_PER_ENTRY) {
    const id = details[at] as string;
    const d = reply[1 + items.length] as string;
    const entry = { id, t: details[at + 1] as string, d, shard: Number(details[at + 2]), s: Number(details[at + 3]) };
    items.push(toItem(entry, annotations.get(id) ?? '', Number(details[at + 4])));
  }
  return { header: details[0], items, annotations };
}
