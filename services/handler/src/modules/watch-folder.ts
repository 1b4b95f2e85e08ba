import { type FSWatcher, watch } from 'node:fs';
import { resolve } from 'node:path';
import type { Clock } from '@shardyard/async';
import { readBotFolder } from './files.ts';

/** Editors save in several steps. */
const SETTLE_MS = 100;
const MISSING_FOLDER_POLL_MS = 1_000;

/**
 * Calls back when a source file in the folder has changed, until the signal aborts. It watches each folder by itself:
 * on Linux, Node's recursive watch loses a file that an editor replaces.
 */
export function watchFolder(folder: string, clock: Clock, signal: AbortSignal, onChange: () => void): void {
  let watchers: FSWatcher[] = [];
  let fingerprint: string | undefined;
  let isDue = false;
  const lookIn = (delayMs: number): void => {
    if (!isDue) clock.after(delayMs, look);
    isDue = true;
  };

  function look(): void {
    isDue = false;
    for (const watcher of watchers) watcher.close();
    watchers = [];
    if (signal.aborted) return;
    const before = fingerprint;
    try {
      const stir = (): void => lookIn(SETTLE_MS);
      for (const path of readBotFolder(resolve(folder)).folders) watchers.push(watch(path, stir).on('error', stir));
      // Read after the watchers are in place, so that no save falls in between.
      fingerprint = readBotFolder(resolve(folder)).fingerprint;
    } catch (error) {
      fingerprint = String(error);
      lookIn(MISSING_FOLDER_POLL_MS);
    }
    if (before !== undefined && before !== fingerprint) onChange();
  }

  signal.addEventListener('abort', look);
  look();
}
