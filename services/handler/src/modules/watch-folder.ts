import { type FSWatcher, watch } from 'node:fs';
import { resolve } from 'node:path';
import type { Clock } from '@shardyard/async';
import { readBotFolder } from './bot-folder.ts';

/** Editors save a file in several steps, so the scan waits this long for the last one. */
const DEBOUNCE_MS = 100;
const MISSING_FOLDER_POLL_MS = 1_000;

/**
 * Calls `onChange` whenever a source file in the folder has changed, until the signal aborts. It watches each subfolder
 * separately, because on Linux, Node's recursive watch loses track of a file that an editor replaces.
 */
export function watchFolder(folder: string, clock: Clock, signal: AbortSignal, onChange: () => void): void {
  let watchers: FSWatcher[] = [];
  // A text that changes whenever a source file is saved, added or removed.
  let fingerprint: string | undefined;
  let isScanScheduled = false;
  const scheduleScan = (delayMs: number): void => {
    if (!isScanScheduled) clock.after(delayMs, scan);
    isScanScheduled = true;
  };

  function scan(): void {
    isScanScheduled = false;
    for (const watcher of watchers) watcher.close();
    watchers = [];
    if (signal.aborted) return;
    const previousFingerprint = fingerprint;
    try {
      const onFileEvent = (): void => scheduleScan(DEBOUNCE_MS);
      for (const path of readBotFolder(resolve(folder)).folders)
        watchers.push(watch(path, onFileEvent).on('error', onFileEvent));
      // The fingerprint is read after the watchers have started, so that no save is missed.
      fingerprint = readBotFolder(resolve(folder)).fingerprint;
    } catch (error) {
      // A new error counts as a change. The reload that follows meets the same error, and logs it.
      fingerprint = String(error);
      scheduleScan(MISSING_FOLDER_POLL_MS);
    }
    if (previousFingerprint !== undefined && previousFingerprint !== fingerprint) onChange();
  }

  // After the abort, `scan` only closes the watchers.
  signal.addEventListener('abort', scan);
  scan();
}
