import { timeOfEntry } from '@shardyard/broker';
import { type CacheKeys, type Policy, parseStoredAnnotation, type StoredAnnotation } from '@shardyard/drc';
import { inChunks } from '@shardyard/redis';
import { dropChannel } from '../reducers/channels.ts';
import { expectGuild, purgeGuild } from '../reducers/guilds.ts';
import { parsePayload } from '../reducers/payload.ts';
import type { CacheEvent, Reducer } from '../reducers/reducer.ts';
import { reducersFor } from '../reducers/reducers-for.ts';
import { Draft } from './draft.ts';
import { type CommandGroup, FencedStore, type FencedStoreOptions } from './fenced-store.ts';
import { KeyLayout } from './key-layout.ts';
import { Snapshot } from './snapshot.ts';
import { WorkingSet } from './working-set.ts';

export interface Entry {
  /** The stream id, which begins with the Unix milliseconds at which the entry was stored. */
  readonly id: string;
  /** The event's name. */
  readonly t: string;
  /** The event's payload, as JSON. */
  readonly d: string;
}

/** An entry that could not be applied. The rest of its batch is applied without it. */
export interface SetAsideEntry {
  readonly entry: Entry;
  readonly error: unknown;
}

/**
 * The result of planning a batch. Save the annotations before writing the phases, because the writes replace the
 * previous values that the annotations are made from.
 */
export interface Plan {
  readonly annotations: readonly (readonly [id: string, annotation: string])[];
  readonly setAside: readonly SetAsideEntry[];
  /** The commands to write, in the three phases that changes.ts describes. */
  readonly phases: readonly (readonly CommandGroup[])[];
}

export interface CacheWriterOptions extends FencedStoreOptions {
  readonly policy: Policy;
  /** How many characters of JSON the working set may hold between batches. Default 0. */
  readonly maxWorkingSetLength?: number;
}

interface ParsedEntry {
  readonly entry: Entry;
  readonly event: CacheEvent;
  readonly reduce: Reducer;
}

const GUILDS_PER_PLAN = 200;
/** How long the cache remembers that a READY did not list a guild. */
const UNLISTED_KEPT_MS = 86_400_000;
/** Another program can give an entry any id, and Redis refuses an expiry time that overflows. */
const MAX_EVENT_TIME_MS = 2 ** 50;

function applyEvent(draft: Draft, { reduce, event }: ParsedEntry): StoredAnnotation | undefined {
  const annotation = reduce(draft, event);
  for (const [guildId, id] of event.savedAnnotation?.dropped ?? []) dropChannel(draft, guildId, id);
  const removed = draft.takeRemoved();
  if (draft.droppedChannels.length === 0) return removed ? { ...annotation, removed } : annotation;
  // This also empties the draft's list for the next event.
  const dropped = draft.droppedChannels.splice(0);
  return { ...annotation, dropped, removed };
}

/** Turns one partition's events into Redis commands, by running the reducers. Each lease has its own writer. */
export class CacheWriter {
  readonly store: FencedStore;
  readonly layout: KeyLayout;
  /** The names of the events that have a reducer. */
  readonly eventTypes: readonly string[];
  readonly #keys: CacheKeys;
  readonly #workingSet: WorkingSet;
  readonly #reducers: ReadonlyMap<string, Reducer>;

  constructor(options: CacheWriterOptions) {
    this.#workingSet = new WorkingSet(options.keys, options.maxWorkingSetLength ?? 0);
    this.store = new FencedStore(options);
    this.layout = new KeyLayout(options.keys, options.policy, options.partition);
    this.#keys = options.keys;
    this.#reducers = reducersFor(options.policy);
    this.eventTypes = [...this.#reducers.keys()];
  }

  /** Call it when Redis has lost data. */
  clearWorkingSet(): void {
    this.#workingSet.clear();
  }

  /**
   * Works out the writes for a batch, without making them. The caller must write the plan before it plans again.
   * `savedAnnotations` holds the annotations of an earlier attempt, by entry id.
   */
  async plan(entries: readonly Entry[], savedAnnotations: ReadonlyMap<string, string>): Promise<Plan> {
    if (entries[0]) this.#workingSet.clearIfFullOrOld(Number.parseInt(entries[0].id, 10));
    const setAside: SetAsideEntry[] = [];
    const parsedEntries = new Set<ParsedEntry>();
    for (const entry of entries) {
      const reduce = this.#reducers.get(entry.t);
      if (!reduce) continue;
      try {
        const saved = savedAnnotations.get(entry.id);
        const eventTimeMs = Math.min(timeOfEntry(entry.id), MAX_EVENT_TIME_MS);
        const savedAnnotation = saved === undefined ? undefined : parseStoredAnnotation(saved);
        parsedEntries.add({
          entry,
          reduce,
          event: { data: parsePayload(entry.d), text: entry.d, eventTimeMs, savedAnnotation },
        });
      } catch (error) {
        setAside.push({ entry, error });
      }
    }
    let annotations: [id: string, annotation: object][] = [];
    const phases = await this.#computeWrites((draft) => {
      const countBeforeRun = parsedEntries.size;
      annotations = [];
      for (const parsed of parsedEntries) {
        try {
          const annotation = applyEvent(draft, parsed);
          if (annotation && !parsed.event.savedAnnotation) annotations.push([parsed.entry.id, annotation]);
        } catch (error) {
          parsedEntries.delete(parsed);
          setAside.push({ entry: parsed.entry, error });
        }
      }
      // A reducer that threw may have changed the draft, so the batch must run again without that entry.
      return parsedEntries.size === countBeforeRun;
    });
    return { annotations: annotations.map(([id, annotation]) => [id, JSON.stringify(annotation)]), setAside, phases };
  }

  /**
   * Applies a READY guild list. It removes the shard's cached guilds that are not listed, and marks the listed ones as
   * unavailable until Discord sends them. Safe to repeat.
   */
  async reconcile(
    listed: readonly string[],
    belongsToShard: (guildId: string) => boolean,
    eventTimeMs: number,
  ): Promise<void> {
    const [cachedIds] = (await this.store.read([['HKEYS', this.#keys.loadedAt(this.layout.partition)]])) as [string[]];
    const listedIds = new Set(listed);
    const removedIds = cachedIds.filter((id) => !listedIds.has(id) && belongsToShard(id));
    for (const chunk of inChunks([...removedIds, ...listed], GUILDS_PER_PLAN)) {
      const phases = await this.#computeWrites((draft) => {
        for (const id of chunk) {
          if (listedIds.has(id)) {
            expectGuild(draft, id, eventTimeMs);
          } else {
            purgeGuild(draft, id);
            // No event tells of this leave, so the gateway proxy learns of it from here.
            draft.setUnlistedAt(id, eventTimeMs);
          }
        }
        return true;
      });
      await this.store.write(phases);
    }
    if (removedIds.length === 0) return;
    await this.store.writeGroup([['ZREMRANGEBYSCORE', this.#keys.unlistedGuilds, 0, eventTimeMs - UNLISTED_KEPT_MS]]);
  }

  /**
   * Runs the reducers on a new draft, and returns the draft's commands. It starts over if a reducer read a value that
   * was not loaded yet, or if `runReducers` returned false.
   */
  async #computeWrites(runReducers: (draft: Draft) => boolean): Promise<Plan['phases']> {
    const snapshot = new Snapshot(this.#workingSet);
    while (true) {
      const draft = new Draft(this.layout, snapshot);
      const isUsable = runReducers(draft);
      if (snapshot.hasUnloadedReads) await snapshot.load(this.store);
      else if (isUsable) return draft.changes.toPhases(this.#keys, this.#workingSet);
    }
  }
}
