import type { ServerResponse } from 'node:http';

const MAX_VIEWERS = 64;

/** Server-sent events to every open page. Each event replaces the last of its name, so a slow page skips some. */
export class Broadcast {
  readonly #viewers = new Map<ServerResponse, Set<string>>();
  readonly #latest = new Map<string, string>();

  get isWatched(): boolean {
    return this.#viewers.size > 0;
  }

  add(response: ServerResponse): void {
    if (this.#viewers.size >= MAX_VIEWERS) {
      response.writeHead(503).end(`The page is open ${MAX_VIEWERS} times. Close one.`);
      return;
    }
    response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('retry: 1000\n\n');
    this.#viewers.set(response, new Set(this.#latest.keys()));
    response.on('drain', () => this.#flush(response));
    response.on('close', () => {
      this.#viewers.delete(response);
      if (!this.isWatched) this.#latest.clear();
    });
    this.#flush(response);
  }

  send(name: string, view: unknown): void {
    if (!this.isWatched) return;
    this.#latest.set(name, `event: ${name}\ndata: ${JSON.stringify(view)}\n\n`);
    for (const [response, owed] of this.#viewers) {
      owed.add(name);
      this.#flush(response);
    }
  }

  #flush(response: ServerResponse): void {
    const owed = this.#viewers.get(response);
    if (!owed || response.writableNeedDrain) return;
    for (const name of owed) response.write(this.#latest.get(name) ?? '');
    owed.clear();
  }
}
