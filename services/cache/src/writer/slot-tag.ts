import slotOf from 'cluster-key-slot';

const SLOT_COUNT = 16_384;

let tagBySlot: Uint32Array | undefined;

function findTags(): Uint32Array {
  const found = new Uint32Array(SLOT_COUNT);
  for (let tag = 1, missing = SLOT_COUNT; missing > 0; tag++) {
    const slot = slotOf(String(tag));
    if (found[slot] !== 0) continue;
    found[slot] = tag;
    missing--;
  }
  return found;
}

/**
 * The smallest number that, used as a hash tag, puts a key in the same Cluster slot as this key. `FencedStore` uses it
 * to keep a copy of the fencing token in each slot that it writes to.
 */
export function slotTagOf(key: string): number {
  tagBySlot ??= findTags();
  return tagBySlot[slotOf(key)] ?? 0;
}
