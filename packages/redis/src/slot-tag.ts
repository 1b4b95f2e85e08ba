import slotOf from 'cluster-key-slot';

const SLOT_COUNT = 16_384;

let tagBySlot: Uint32Array | undefined;

/** Tries 1, 2, 3 and so on, until every Cluster slot has a number that hashes to it. 0 means none found yet. */
function findTags(): Uint32Array {
  const found = new Uint32Array(SLOT_COUNT);
  for (let tag = 1, slotsWithoutTag = SLOT_COUNT; slotsWithoutTag > 0; tag++) {
    const slot = slotOf(String(tag));
    if (found[slot] !== 0) continue;
    found[slot] = tag;
    slotsWithoutTag--;
  }
  return found;
}

/**
 * Returns the smallest number that hashes to the same Cluster slot as `key`. A key with that number as its hash tag
 * is in that slot too.
 */
export function slotTagOf(key: string): number {
  tagBySlot ??= findTags();
  return tagBySlot[slotOf(key)] ?? 0;
}
