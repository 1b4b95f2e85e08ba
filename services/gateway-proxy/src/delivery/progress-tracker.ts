import type { StreamCursor } from '@shardyard/broker';
import { type Checkpoint, cursorsAt, type Progress } from './progress.ts';

/** Keeps the progress of one delivery in memory: what the bot has acknowledged, and what was sent after that. */
export class ProgressTracker {
  readonly #start: Omit<Progress, 'checkpoints'>;
  #resumableFrom: number | undefined;
  #cursors: Readonly<Record<number, StreamCursor>>;
  /** They are in the order of their sequence numbers. */
  #checkpoints: Checkpoint[] = [];

  constructor(start: Omit<Progress, 'checkpoints'>) {
    this.#start = start;
    this.#resumableFrom = start.resumableFrom;
    this.#cursors = start.cursors;
  }

  get progress(): Progress {
    const { sessionId, settings } = this.#start;
    const resumableFrom = this.#resumableFrom;
    return { sessionId, settings, resumableFrom, cursors: this.#cursors, checkpoints: this.#checkpoints };
  }

  /** The sequence number that the bot must acknowledge for the cursors to be up to date. It is 0 if they are. */
  get awaitedSequence(): number {
    return this.#checkpoints.at(-1)?.[0] ?? 0;
  }

  /** Lets a bot resume if it has this event. A session that was resumed keeps its earlier number. */
  allowResumeFrom(sequence: number): void {
    this.#resumableFrom ??= sequence;
  }

  /** Notes that a bot that has the event numbered `sequence` has everything in the partition up to the cursor. */
  addCheckpoint(sequence: number, partition: number, cursor: StreamCursor): void {
    // One checkpoint for each sequence number and partition is enough, so unwanted entries take no memory.
    for (let index = this.#checkpoints.length - 1; this.#checkpoints[index]?.[0] === sequence; index--) {
      if (this.#checkpoints[index]?.[1] !== partition) continue;
      this.#checkpoints[index] = [sequence, partition, cursor];
      return;
    }
    this.#checkpoints.push([sequence, partition, cursor]);
  }

  /** Moves the cursors over the events up to this sequence number. */
  acknowledge(lastSequence: number): void {
    if (!this.#checkpoints.some(([sequence]) => sequence <= lastSequence)) return;
    // The cursors cannot go back, so a Resume from before this point would skip events.
    if (this.#resumableFrom !== undefined) this.#resumableFrom = Math.max(this.#resumableFrom, lastSequence);
    this.#cursors = cursorsAt({ cursors: this.#cursors, checkpoints: this.#checkpoints }, lastSequence);
    this.#checkpoints = this.#checkpoints.filter(([sequence]) => sequence > lastSequence);
  }
}
