// Plans which member of a pool should hold each resource. `LeasePool` calls `spread` whenever the pool changes.

/** A member of the pool. */
export interface Candidate {
  readonly id: string;
  /** The resources that it may hold. */
  readonly wants: readonly string[];
}

/** A candidate, with the resources that the plan gives it so far. */
interface Share {
  readonly id: string;
  readonly wants: ReadonlySet<string>;
  readonly holds: string[];
}

/** One step in a chain of moves: a share takes `resource` from the share `from`. */
interface Move {
  readonly from: Share;
  readonly resource: string;
}

/** If two shares differ by only one resource, a move would just swap their sizes. */
const MIN_SIZE_DIFFERENCE = 2;

const smallestFirst = (a: Share, b: Share): number => a.holds.length - b.holds.length || (a.id < b.id ? -1 : 1);

/** Carries out the chain of moves that ends at `lastTaker`, from its end to its start. */
function applyMoves(lastTaker: Share, moveTo: ReadonlyMap<Share, Move | undefined>): void {
  let taker = lastTaker;
  for (let move = moveTo.get(taker); move; move = moveTo.get(taker)) {
    move.from.holds.splice(move.from.holds.lastIndexOf(move.resource), 1);
    taker.holds.push(move.resource);
    taker = move.from;
  }
}

/**
 * Moves one resource from `giver` toward a share that is smaller by at least two. It is possible that the smaller share
 * wants none of the giver's resources. So the move can be a chain: A gives a resource to B, and B gives another to C.
 * A breadth-first search finds the shortest chain. Returns false if there is none.
 */
function giveOneAway(giver: Share, sortedShares: readonly Share[]): boolean {
  const moveTo = new Map<Share, Move | undefined>([[giver, undefined]]);
  // The map is also the queue of the search: this loop visits the keys that are added while it runs.
  for (const from of moveTo.keys()) {
    for (const taker of sortedShares) {
      if (moveTo.has(taker)) continue;
      const resource = from.holds.findLast((held) => taker.wants.has(held));
      if (resource === undefined) continue;
      moveTo.set(taker, { from, resource });
      if (giver.holds.length - taker.holds.length < MIN_SIZE_DIFFERENCE) continue;
      applyMoves(taker, moveTo);
      return true;
    }
  }
  return false;
}

/** Gives each wanted resource that has no holder to the smallest share that wants it. */
function assignFreeResources(shares: readonly Share[]): void {
  const assigned = new Set(shares.flatMap((share) => share.holds));
  const wanted = new Set(shares.toSorted(smallestFirst).flatMap((share) => [...share.wants]));
  for (const resource of wanted) {
    if (assigned.has(resource)) continue;
    const takers = shares.filter((share) => share.wants.has(resource));
    const smallest = takers.reduce((best, share) => (smallestFirst(share, best) < 0 ? share : best));
    smallest.holds.push(resource);
  }
}

/** Moves resources from large shares to small ones, until no move makes the shares more even. */
function balance(shares: readonly Share[]): void {
  let hasMoved = true;
  while (hasMoved) {
    const sorted = shares.toSorted(smallestFirst);
    const minSize = sorted[0]?.holds.length ?? 0;
    hasMoved = false;
    for (const giver of sorted.toReversed()) {
      if (giver.holds.length - minSize < MIN_SIZE_DIFFERENCE) continue;
      hasMoved = giveOneAway(giver, sorted);
      if (hasMoved) break;
    }
  }
}

/**
 * Decides which candidate should hold each resource. It spreads the resources as evenly as the candidates' `wants`
 * allow, and leaves a resource with its holder if it can. Every instance computes the same answer from the same input,
 * so a pool needs no leader. Both `holders` and the result map a resource to a candidate's id.
 */
export function spread(candidates: readonly Candidate[], holders: ReadonlyMap<string, string>): Map<string, string> {
  const shares = candidates.map<Share>(({ id, wants }) => ({
    id,
    wants: new Set(wants),
    holds: [...new Set(wants)].filter((resource) => holders.get(resource) === id),
  }));
  assignFreeResources(shares);
  balance(shares);
  return new Map(shares.flatMap((share) => share.holds.map((resource) => [resource, share.id] as const)));
}
