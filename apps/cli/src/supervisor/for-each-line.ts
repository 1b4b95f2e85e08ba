import type { Readable } from 'node:stream';

/** A longer line is passed on in pieces, so that output without line breaks cannot fill the memory. */
const MAX_LINE_LENGTH = 256 * 1024;

/** Calls `onLine` for each line of a child process's output, including a last line that has no line break. */
export function forEachLine(stream: Readable, onLine: (line: string) => void): void {
  let partialLine = '';
  stream.setEncoding('utf8').on('data', (text: string) => {
    const lines = (partialLine + text).split(/\r?\n/);
    partialLine = lines.pop() ?? '';
    if (partialLine.length > MAX_LINE_LENGTH) {
      lines.push(partialLine);
      partialLine = '';
    }
    for (const line of lines) onLine(line);
  });
  stream.on('end', () => {
    if (partialLine !== '') onLine(partialLine);
  });
}
