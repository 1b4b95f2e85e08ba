import slotOf from 'cluster-key-slot';

const SLOTS = 16_384;

let tags: Uint32Array | undefined;

function findTags(): Uint32Array {
  const found = new Uint32Array(SLOTS);
  for (let tag = 1, missing = SLOTS; missing > 0; tag++) {
    const slot = slotOf(String(tag));
    if (found[slot] !== 0) continue;
    found[slot] = tag;
    missing--;
  }
  return found;
}

/** The least number that, as a hash tag, puts a key in the same Cluster slot as this one. */
export function slotTagOf(key: string): number {
  tags ??= findTags();
  return tags[slotOf(key)] ?? 0;
}
