// How facts are kept in Redis. Replicas of other versions read all of this, so it must not change.
import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import type { FactKind } from '../fact-store.ts';

/**
 * A fact as it travels to and from Redis. `name` is `<stored kind> <key>`, and `content` is `<instance id> <value>`.
 * It has a time to live and not an end time, so that the clocks of the replicas do not have to agree.
 */
export type EncodedFact = [name: string, ttlMs: number, content: string];

export const STORED_KINDS: Readonly<Record<FactKind, string>> = {
  route: 'route',
  'bucket-empty': 'closed',
  'bucket-unsplittable': 'used',
  'queue-blocked': 'line',
  'global-blocked': 'lane',
  'global-activity': 'busy',
  'requests-held': 'held',
  ban: 'ban',
  'invalid-credential': 'dead',
  'invalid-count': 'invalid',
};

/**
 * The stored kind of a record that an operator has lifted a fact. It lasts as long as that fact would have, so that a
 * replica that was cut off learns of it later. Key: the fact's name. Value: the record's first time to live.
 */
export const LIFTED = 'lifted';

export const MAX_FACTS = 100_000;
export const MAX_BATCH_SIZE = 500;

const writeScript = defineScript<number>(new URL('../lua/write-facts.lua', import.meta.url));
const readScript = defineScript<EncodedFact[]>(new URL('../lua/read-facts.lua', import.meta.url));

/** Facts are stored as `notes`. This is the name of the channel, and the start of both keys. */
export const factChannel = ({ keys }: BrokerDeps): string => keys.named('{rest}:notes');

const factKeys = (deps: BrokerDeps): string[] => [`${factChannel(deps)}:expiries`, `${factChannel(deps)}:contents`];

export const readFacts = (deps: BrokerDeps): Promise<EncodedFact[]> => readScript(deps.redis, factKeys(deps));

/** Stores at most `MAX_BATCH_SIZE` facts, and publishes them. */
export async function writeFacts(deps: BrokerDeps, facts: readonly EncodedFact[]): Promise<void> {
  await writeScript(deps.redis, factKeys(deps), [
    factChannel(deps),
    deps.instance.id,
    JSON.stringify(facts),
    MAX_FACTS,
  ]);
}

export function splitAtFirstSpace(text: string): [before: string, after: string] {
  const space = text.indexOf(' ');
  return [text.slice(0, space), text.slice(space + 1)];
}
