import type { IncomingHttpHeaders } from 'node:http';
import type { UploadedFile } from '../records/feed.ts';
import type { Account } from '../world/accounts.ts';
import type { BucketName } from './bucket-table.ts';

/** A request as a route sees it. */
export interface Call {
  readonly params: Readonly<Record<string, string>>;
  readonly query: URLSearchParams;
  readonly headers: IncomingHttpHeaders;
  /** The main bot on routes that need no Authorization. */
  readonly account: Account;
  /** JSON, form fields, or a multipart body's `payload_json`. */
  readonly body: unknown;
  readonly files: readonly UploadedFile[];
}

export class Reply {
  readonly status: number;
  readonly body: unknown;
  readonly headers: Record<string, string>;

  constructor(status: number, body?: unknown, headers: Record<string, string> = {}) {
    this.status = status;
    this.body = body;
    this.headers = headers;
  }
}

export interface Route {
  /** Such as `GET /channels/:channel`. `:channel`, `:guild`, `:webhook` and `:token` are major parameters. */
  readonly on: string;
  /** `none` sends no rate-limit headers. By default the route has a bucket of its own. */
  readonly bucket?: BucketName | 'none' | ((call: Call) => BucketName);
  /** A second limit that the headers do not show. */
  readonly hiddenBucket?: (call: Call) => BucketName | undefined;
  /** A bot token by default. */
  readonly auth?: 'none' | 'bot-or-bearer';
  /** Returns a `Reply`, or a body for status 200, or nothing for 204. */
  handle(call: Call): unknown;
}

interface Node {
  readonly children: Map<string, Node>;
  readonly routes: Map<string, { route: Route; segments: string[] }>;
}

const emptyNode = (): Node => ({ children: new Map(), routes: new Map() });

export class Router {
  readonly #root = emptyNode();

  /** A later route replaces an earlier one for the same method and path. */
  add(route: Route): void {
    const [method = '', template = ''] = route.on.split(' ');
    const segments = template.split('/');
    let node = this.#root;
    for (const segment of segments) {
      const key = segment.startsWith(':') ? ':' : segment;
      const child = node.children.get(key) ?? emptyNode();
      node.children.set(key, child);
      node = child;
    }
    node.routes.set(method, { route, segments });
  }

  /** Gives the status to answer with if there is no route. */
  match(method: string, path: string): { route: Route; params: Record<string, string> } | 404 | 405 {
    const values = path.split('/').map(decode);
    let node: Node | undefined = this.#root;
    for (const value of values) node = node?.children.get(value) ?? (value ? node?.children.get(':') : undefined);
    const entry = node?.routes.get(method);
    if (!entry) return node?.routes.size ? 405 : 404;
    const params: Record<string, string> = {};
    for (const [index, segment] of entry.segments.entries()) {
      if (segment.startsWith(':')) params[segment.slice(1)] = values[index] ?? '';
    }
    return { route: entry.route, params };
  }
}

function decode(segment: string): string {
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    return segment;
  }
}
