import type { CacheKeys, Policy } from '@shardyard/drc';
import { parseStoredAnnotation, type StoredAnnotation } from '@shardyard/drc';
import { inChunks } from '@shardyard/redis';
import { reducersFor } from '../reducers/catalogue.ts';
import { dropChannel } from '../reducers/channels.ts';
import { awaitGuild, purgeGuild } from '../reducers/guilds.ts';
import { Draft, type Event, type Reducer } from './draft.ts';
import { Layout } from './layout.ts';
import { parsePayload } from './payload.ts';
import { Snapshot } from './snapshot.ts';
import { type CommandGroup, Store, type StoreOptions } from './store.ts';
import { WorkingSet } from './working-set.ts';

export interface Entry {
  /** A stream id, which begins with the time. */
  readonly id: string;
  readonly t: string;
  readonly d: string;
}

export interface SetAsideEntry {
  readonly entry: Entry;
  readonly error: unknown;
}

/** What applying some entries comes to. Save the notes first: once the writes are in, they cannot be worked out again. */
export interface Plan {
  readonly notes: readonly (readonly [id: string, note: string])[];
  readonly setAside: readonly SetAsideEntry[];
  readonly phases: readonly (readonly CommandGroup[])[];
}

export interface WriterOptions extends StoreOptions {
  readonly policy: Policy;
  /** How many characters of JSON it may remember between batches. Default none. */
  readonly workingSetLength?: number;
}

interface Step {
  readonly entry: Entry;
  readonly event: Event;
  readonly reduce: Reducer;
}

const GUILDS_PER_PLAN = 200;
/** Another writer can choose an entry's id, and Redis refuses an expiry that overflows. */
const LATEST_TIME = 2 ** 50;

function perform(draft: Draft, { reduce, event }: Step): StoredAnnotation | undefined {
  const note = reduce(draft, event);
  for (const [guildId, id] of event.noted?.dropped ?? []) dropChannel(draft, guildId, id);
  return draft.dropped.length > 0 ? { ...note, dropped: draft.dropped.splice(0) } : note;
}

/** Applies one partition's events, for one holder of its lease. */
export class CacheWriter {
  readonly store: Store;
  readonly layout: Layout;
  /** The names of the events that it does something with. */
  readonly eventTypes: readonly string[];
  readonly #keys: CacheKeys;
  readonly #workingSet: WorkingSet;
  readonly #reducers: ReadonlyMap<string, Reducer>;

  constructor(options: WriterOptions) {
    this.#workingSet = new WorkingSet(options.keys, options.workingSetLength ?? 0);
    this.store = new Store(options);
    this.layout = new Layout(options.keys, options.policy, options.partition);
    this.#keys = options.keys;
    this.#reducers = reducersFor(options.policy);
    this.eventTypes = [...this.#reducers.keys()];
  }

  /** Call it when Redis has lost data. */
  forgetWhatWasRead(): void {
    this.#workingSet.clear();
  }

  /** Only reads. A plan must be written before the next is made. `noted` holds an earlier holder's notes, by id. */
  async plan(entries: readonly Entry[], noted: ReadonlyMap<string, string>): Promise<Plan> {
    if (entries[0]) this.#workingSet.age(Number.parseInt(entries[0].id, 10));
    const setAside: SetAsideEntry[] = [];
    const steps = new Set<Step>();
    for (const entry of entries) {
      const reduce = this.#reducers.get(entry.t);
      if (!reduce) continue;
      try {
        const note = noted.get(entry.id);
        const at = Math.min(Number.parseInt(entry.id, 10), LATEST_TIME);
        const earlier = note === undefined ? undefined : parseStoredAnnotation(note);
        steps.add({ entry, reduce, event: { data: parsePayload(entry.d), text: entry.d, at, noted: earlier } });
      } catch (error) {
        setAside.push({ entry, error });
      }
    }
    let notes: [id: string, note: object][] = [];
    const phases = await this.#draft((draft) => {
      const count = steps.size;
      notes = [];
      for (const step of steps) {
        try {
          const note = perform(draft, step);
          if (note && !step.event.noted) notes.push([step.entry.id, note]);
        } catch (error) {
          steps.delete(step);
          setAside.push({ entry: step.entry, error });
        }
      }
      // An event that failed halfway has left its traces in this draft.
      return steps.size === count;
    });
    return { notes: notes.map(([id, note]) => [id, JSON.stringify(note)]), setAside, phases };
  }

  /** Purges the known guilds that a shard owns and did not list at READY, and awaits the listed ones. Safe to repeat. */
  async reconcile(listed: readonly string[], isOwned: (guildId: string) => boolean, at: number): Promise<void> {
    const [known] = (await this.store.read([['HKEYS', this.#keys.loadedAt(this.layout.partition)]])) as [string[]];
    const stays = new Set(listed);
    const gone = known.filter((id) => !stays.has(id) && isOwned(id));
    for (const some of inChunks([...gone, ...listed], GUILDS_PER_PLAN)) {
      const phases = await this.#draft((draft) => {
        for (const id of some) stays.has(id) ? awaitGuild(draft, id, at) : purgeGuild(draft, id);
        return true;
      });
      await this.store.write(phases);
    }
  }

  /** Runs `fill` on fresh drafts until it is content with one and has guessed at nothing. */
  async #draft(fill: (draft: Draft) => boolean): Promise<Plan['phases']> {
    const snapshot = new Snapshot(this.#workingSet);
    while (true) {
      const draft = new Draft(this.layout, snapshot);
      const isContent = fill(draft);
      if (snapshot.hasGuessed) await snapshot.load(this.store);
      else if (isContent) return draft.changes.toPhases(this.#keys, this.#workingSet);
    }
  }
}
