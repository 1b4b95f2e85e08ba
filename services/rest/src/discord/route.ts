import { isSnowflake } from '@shardyard/protocol';
import { digest } from './digest.ts';
import { ROUTE_WORDS } from './route-words.ts';

/** A request's path, split up in the way that matters for rate limits and metrics. */
export interface Route {
  /** The method and template, such as `GET /channels/:id/messages/:id`. Requests with the same key share a bucket. */
  readonly key: string;
  /** The template for metrics. Each word that is not in `ROUTE_WORDS` is replaced by `*`. */
  readonly label: string;
  /** The major parameter: the channel, guild or webhook for which Discord counts the request. It may be empty. */
  readonly major: string;
  /** The path, with tokens and free text replaced by digests. */
  readonly resource: string;
  /** The id after `/webhooks` or `/interactions`. */
  readonly ownerId: string | undefined;
  /** The webhook or interaction token in the path. It must never be stored, logged or sent to another replica. */
  readonly token: string | undefined;
}

const MAX_SEGMENTS = 12;
/** Discord adds new routes. A segment that matches this is probably a fixed word that `ROUTE_WORDS` does not list. */
const UNKNOWN_WORD = /^@?[a-z][a-z_.-]{0,30}\d?$/;
/**
 * The first id after one of these words is the major parameter:
 * https://discord.com/developers/docs/topics/rate-limits
 */
const WORDS_BEFORE_MAJOR = new Set(['channels', 'guilds', 'webhooks', 'interactions', 'stage-instances']);
/** These words are followed by free text, which may look like a word or an id. Each maps to a placeholder. */
const WORDS_BEFORE_FREE_TEXT: ReadonlyMap<string, string> = new Map([
  ['reactions', ':emoji'],
  ['invites', ':code'],
  ['templates', ':code'],
  ['activity-instances', ':instance'],
]);
const REACTIONS = '/channels/:id/messages/:id/reactions';

function decodeSegment(segment: string): string {
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    // The percent-encoding is invalid. The raw text still identifies the route, and Discord will judge the path.
    return segment;
  }
}

/** Parses a path that has no version and no query. It accepts any text, and always builds short keys. */
export function parseRoute(method: string, path: string): Route {
  let template = '';
  let label = '';
  let resource = '';
  let major = '';
  let ownerId: string | undefined;
  let token: string | undefined;
  let previousPart = '';
  let segmentNumber = 0;
  // Extra slashes give empty segments, which are skipped. So the split allows twice as many segments as are used.
  for (const raw of path.split('/', MAX_SEGMENTS * 2)) {
    if (raw === '') continue;
    segmentNumber++;
    if (segmentNumber > MAX_SEGMENTS) break;
    const segment = decodeSegment(raw);
    // The token is the third segment of `/webhooks/<id>/<token>` and `/interactions/<id>/<token>`.
    const isToken = segmentNumber === 3 && ownerId !== undefined;
    let templatePart = isToken ? ':token' : WORDS_BEFORE_FREE_TEXT.get(previousPart);
    let resourcePart = segment;
    let isUnknownWord = false;
    if (templatePart !== undefined) resourcePart = digest(segment);
    else if (ROUTE_WORDS.has(segment)) templatePart = segment;
    else if (isSnowflake(segment)) templatePart = ':id';
    else if (!WORDS_BEFORE_MAJOR.has(previousPart) && UNKNOWN_WORD.test(segment)) {
      templatePart = segment;
      isUnknownWord = true;
    } else {
      templatePart = ':id';
      resourcePart = digest(segment);
    }

    if (isToken) {
      token = segment;
      major = `${major}/${resourcePart}`;
    } else if (templatePart === ':id' && major === '' && WORDS_BEFORE_MAJOR.has(previousPart)) {
      major = resourcePart;
    }
    if (segmentNumber === 2 && (previousPart === 'webhooks' || previousPart === 'interactions')) ownerId = resourcePart;
    template += `/${templatePart}`;
    label += isUnknownWord ? '/*' : `/${templatePart}`;
    resource += `/${resourcePart}`;
    previousPart = templatePart;
  }
  // Adding, removing and clearing reactions share one limit per channel.
  const isReactionWrite = method !== 'GET' && template.startsWith(REACTIONS);
  const key = isReactionWrite ? `WRITE ${REACTIONS}` : `${method} ${template}`;
  return { key, label: label || '/', major, resource, ownerId, token };
}
