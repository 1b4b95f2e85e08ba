import type { IncomingHttpHeaders } from 'node:http';
import type { UploadedFile } from '../records/feed.ts';
import type { Account } from '../world/accounts.ts';
import type { BucketName } from './bucket-table.ts';

/** A parsed and authenticated request, as a route receives it. */
export interface RouteRequest {
  readonly params: Readonly<Record<string, string>>;
  readonly query: URLSearchParams;
  readonly headers: IncomingHttpHeaders;
  /** The caller's account. It is the main bot if the route needs no Authorization header and none was sent. */
  readonly account: Account;
  /** JSON, form fields, or a multipart body's `payload_json`. */
  readonly body: unknown;
  readonly files: readonly UploadedFile[];
}

/** An HTTP response. A route returns one to choose its own status or headers. */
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
  /**
   * The method and path, such as `GET /channels/:channel`. `:channel`, `:guild`, `:webhook` and `:token` are major
   * parameters: each of their values has its own rate limit.
   */
  readonly on: string;
  /** The rate limit bucket. With `none`, no rate limit headers are sent. By default the route has its own bucket. */
  readonly bucket?: BucketName | 'none' | ((request: RouteRequest) => BucketName);
  /** A second limit that the headers do not show. */
  readonly hiddenBucket?: (request: RouteRequest) => BucketName | undefined;
  /** The authentication that the route needs. The default is a bot token. */
  readonly auth?: 'none' | 'bot-or-bearer';
  /** Returns a `Reply`, or a body for status 200, or nothing for 204. */
  handle(request: RouteRequest): unknown;
}

interface Node {
  /** By path segment. The key `:` stands for any parameter. */
  readonly children: Map<string, Node>;
  readonly routes: Map<string, { route: Route; segments: string[] }>;
}

/** Discord has routes with these words where other routes have an id. Such a route is missing, and not a bad id. */
const WORDS_IN_PLACE_OF_IDS = new Set(['@me', 'member-counts', 'permissions', 'templates']);

const emptyNode = (): Node => ({ children: new Map(), routes: new Map() });

/** Finds the route for a method and path. Routes are stored in a tree with one level for each path segment. */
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

  /** Returns the route and its parameters. If there is no route, returns the HTTP status to respond with. */
  match(method: string, path: string): { route: Route; params: Record<string, string> } | 404 | 405 {
    const values = path.split('/').map(percentDecode);
    let node: Node | undefined = this.#root;
    for (const value of values) {
      const mayBeParameter = value !== '' && !WORDS_IN_PLACE_OF_IDS.has(value);
      node = node?.children.get(value) ?? (mayBeParameter ? node?.children.get(':') : undefined);
    }
    const entry = node?.routes.get(method);
    if (!entry) return node?.routes.size ? 405 : 404;
    const params: Record<string, string> = {};
    for (const [index, segment] of entry.segments.entries()) {
      if (segment.startsWith(':')) params[segment.slice(1)] = values[index] ?? '';
    }
    return { route: entry.route, params };
  }
}

export function percentDecode(segment: string): string {
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    // Text that is not valid URL encoding is used as it was sent.
    return segment;
  }
}
