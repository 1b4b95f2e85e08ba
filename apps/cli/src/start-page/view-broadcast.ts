import type { ServerResponse } from 'node:http';

const MAX_VIEWERS = 64;

/**
 * Sends views to every open start page, as server-sent events. A view is the data that one part of the page shows. A
 * new view replaces the previous one of the same name. So a slow page skips some views, and needs no queue.
 */
export class ViewBroadcast {
  /** For each open page, the names of the views that still have to be sent to it. */
  readonly #viewers = new Map<ServerResponse, Set<string>>();
  /** The latest event of each name, ready to be written. */
  readonly #latest = new Map<string, string>();

  get hasViewers(): boolean {
    return this.#viewers.size > 0;
  }

  add(response: ServerResponse): void {
    if (this.#viewers.size >= MAX_VIEWERS) {
      response.writeHead(503).end(`The page is open ${MAX_VIEWERS} times. Close one.`);
      return;
    }
    // `retry` tells the browser how many milliseconds to wait before it reconnects.
    response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('retry: 1000\n\n');
    this.#viewers.set(response, new Set(this.#latest.keys()));
    response.on('drain', () => this.#flush(response));
    response.on('close', () => {
      this.#viewers.delete(response);
      if (!this.hasViewers) this.#latest.clear();
    });
    this.#flush(response);
  }

  send(name: string, view: unknown): void {
    if (!this.hasViewers) return;
    this.#latest.set(name, `event: ${name}\ndata: ${JSON.stringify(view)}\n\n`);
    for (const [response, unsentNames] of this.#viewers) {
      unsentNames.add(name);
      this.#flush(response);
    }
  }

  #flush(response: ServerResponse): void {
    const unsentNames = this.#viewers.get(response);
    if (!unsentNames || response.writableNeedDrain) return;
    for (const name of unsentNames) response.write(this.#latest.get(name) ?? '');
    unsentNames.clear();
  }
}
