export interface Candidate {
  readonly id: string;
  /** The resources that it may hold. */
  readonly wants: readonly string[];
}

interface Share {
  readonly id: string;
  readonly wants: ReadonlySet<string>;
  readonly holds: string[];
}

const byLoad = (a: Share, b: Share): number => a.holds.length - b.holds.length || (a.id < b.id ? -1 : 1);

/** Passes one resource along the shortest chain from `giver` to a share that holds at least two fewer. */
function passOn(giver: Share, lightestFirst: readonly Share[]): boolean {
  const reachedBy = new Map<Share, { from: Share; resource: string } | undefined>([[giver, undefined]]);
  for (const from of reachedBy.keys()) {
    for (const taker of lightestFirst) {
      if (reachedBy.has(taker)) continue;
      const resource = from.holds.findLast((held) => taker.wants.has(held));
      if (resource === undefined) continue;
      reachedBy.set(taker, { from, resource });
      if (taker.holds.length + 2 > giver.holds.length) continue;
      for (let to = taker, step = reachedBy.get(to); step; to = step.from, step = reachedBy.get(to)) {
        step.from.holds.splice(step.from.holds.lastIndexOf(step.resource), 1);
        to.holds.push(step.resource);
      }
      return true;
    }
  }
  return false;
}

/**
 * Decides who should hold each resource: as evenly as the candidates' wishes allow, leaving resources where they
 * are if it can. Every instance computes the same answer from the same input, so no leader is needed.
 */
export function spread(candidates: readonly Candidate[], owners: ReadonlyMap<string, string>): Map<string, string> {
  const shares = candidates.map<Share>(({ id, wants }) => ({
    id,
    wants: new Set(wants),
    holds: [...new Set(wants)].filter((resource) => owners.get(resource) === id),
  }));
  const placed = new Set(shares.flatMap((share) => share.holds));
  const wanted = new Set(shares.toSorted(byLoad).flatMap((share) => [...share.wants]));
  for (const resource of wanted) {
    if (placed.has(resource)) continue;
    const takers = shares.filter((share) => share.wants.has(resource));
    takers.reduce((best, share) => (byLoad(share, best) < 0 ? share : best)).holds.push(resource);
  }
  for (let moved = true; moved; ) {
    const lightestFirst = shares.toSorted(byLoad);
    const least = lightestFirst[0]?.holds.length ?? 0;
    moved = lightestFirst.toReversed().some((giver) => giver.holds.length > least + 1 && passOn(giver, lightestFirst));
  }
  return new Map(shares.flatMap((share) => share.holds.map((resource) => [resource, share.id] as const)));
}
