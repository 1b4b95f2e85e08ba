// Lists and lifts holds for `shardyard holds`. It works on the facts in Redis, so no replica has to be running.
import { hash } from 'node:crypto';
import type { BrokerDeps } from '@shardyard/broker';
import type { FactKind } from '../fact-store.ts';
import {
  type EncodedFact,
  LIFTED,
  MAX_BATCH_SIZE,
  readFacts,
  STORED_KINDS,
  splitAtFirstSpace,
  writeFacts,
} from '../replicas/stored-facts.ts';
import { describeHold, type Fact, type HoldDescription } from './describe-hold.ts';

export interface StoredHold extends HoldDescription {
  /** It stays the same for as long as the hold lasts. */
  readonly id: string;
  readonly remainingMs: number;
  /** The name of the fact in Redis. */
  readonly factName: string;
}

const KINDS_BY_STORED_KIND = new Map(Object.entries(STORED_KINDS).map(([kind, stored]) => [stored, kind as FactKind]));
/** The holds that cover the most requests are listed first. */
const KIND_ORDER: readonly StoredHold['kind'][] = [
  'ban',
  'global',
  'token',
  'route',
  'bucket',
  'queue',
  'message',
  'webhook',
];
const ID_LENGTH = 10;
/** A replica's copy of a hold may end a little later than the stored one. */
const LIFT_MARGIN_MS = 60_000;

function decode([name, ttlMs, content]: EncodedFact): (Fact & { readonly name: string })[] {
  const [storedKind, key] = splitAtFirstSpace(name);
  const kind = KINDS_BY_STORED_KIND.get(storedKind);
  return kind && ttlMs > 0 ? [{ name, kind, key, value: splitAtFirstSpace(content)[1], ttlMs }] : [];
}

export async function listHolds(deps: BrokerDeps): Promise<StoredHold[]> {
  const facts = (await readFacts(deps)).flatMap(decode);
  const routes = facts.filter(({ kind }) => kind === 'route');
  const routesOfHash = (bucketHash: string): string[] => {
    const inBucket = routes.filter(({ value }) => value.startsWith(`${bucketHash} `));
    return [...new Set(inBucket.map(({ key }) => splitAtFirstSpace(key)[1]))];
  };
  const holds = facts.flatMap((fact) => {
    const description = describeHold(fact, routesOfHash);
    if (!description) return [];
    const id = hash('sha256', fact.name).slice(0, ID_LENGTH);
    return { id, ...description, remainingMs: fact.ttlMs, factName: fact.name };
  });
  return holds.sort((a, b) => KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind) || b.remainingMs - a.remainingMs);
}

/** Removes each hold's fact, and stores in the same step a record that makes every replica forget its own copy. */
export async function liftHolds(deps: BrokerDeps, holds: readonly StoredHold[]): Promise<void> {
  const author = deps.instance.id;
  const holdsPerBatch = MAX_BATCH_SIZE / 2;
  for (let start = 0; start < holds.length; start += holdsPerBatch) {
    const facts = holds.slice(start, start + holdsPerBatch).flatMap(({ factName, remainingMs }): EncodedFact[] => {
      const ttlMs = remainingMs + LIFT_MARGIN_MS;
      return [
        [factName, 0, `${author} `],
        [`${LIFTED} ${factName}`, ttlMs, `${author} ${ttlMs}`],
      ];
    });
    await writeFacts(deps, facts);
  }
}
