import { digest } from './digest.ts';
import { ROUTE_WORDS } from './vocabulary.ts';

export interface Route {
  /** The method and template, such as `GET /channels/:id/messages/:id`. Requests with one key share a bucket. */
  readonly key: string;
  /** The template in Discord's own words alone, with `*` for any other. */
  readonly label: string;
  /** The channel, guild or webhook that the limit is counted for, or the empty string. */
  readonly major: string;
  /** The path, with tokens and free text replaced by digests. */
  readonly resource: string;
  /** The id after `/webhooks` or `/interactions`. */
  readonly ownerId: string | undefined;
  /** The webhook or interaction token in the path. It must stay in this process. */
  readonly token: string | undefined;
}

const MAX_SEGMENTS = 12;
const ID = /^\d{1,20}$/;
/** A word of a route that is newer than the vocabulary. */
const NEW_WORD = /^@?[a-z][a-z_.-]{0,30}\d?$/;
const MAJORS = new Set(['channels', 'guilds', 'webhooks', 'interactions', 'stage-instances']);
/** After these comes free text, which may look like a word or an id. */
const TEXT_AFTER: ReadonlyMap<string, string> = new Map([
  ['reactions', ':emoji'],
  ['invites', ':code'],
  ['templates', ':code'],
  ['activity-instances', ':instance'],
]);
const REACTIONS = '/channels/:id/messages/:id/reactions';

function decode(segment: string): string {
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    return segment;
  }
}

/** Reads a path without version and query. It takes any text, and what it returns is bounded in length. */
export function readRoute(method: string, path: string): Route {
  let template = '';
  let label = '';
  let resource = '';
  let major = '';
  let ownerId: string | undefined;
  let token: string | undefined;
  let previous = '';
  let count = 0;
  for (const raw of path.split('/', MAX_SEGMENTS * 2)) {
    if (raw === '') continue;
    if (++count > MAX_SEGMENTS) break;
    const segment = decode(raw);
    const isToken = count === 3 && ownerId !== undefined;
    let part = isToken ? ':token' : TEXT_AFTER.get(previous);
    let value = segment;
    let isNew = false;
    if (part !== undefined) value = digest(segment);
    else if (ROUTE_WORDS.has(segment)) part = segment;
    else if (ID.test(segment)) part = ':id';
    else if (!MAJORS.has(previous) && NEW_WORD.test(segment)) [part, isNew] = [segment, true];
    else [part, value] = [':id', digest(segment)];

    if (isToken) [token, major] = [segment, `${major}/${value}`];
    else if (part === ':id' && major === '' && MAJORS.has(previous)) major = value;
    if (count === 2 && (previous === 'webhooks' || previous === 'interactions')) ownerId = value;
    template += `/${part}`;
    label += isNew ? '/*' : `/${part}`;
    resource += `/${value}`;
    previous = part;
  }
  // Adding, removing and clearing reactions share one limit per channel.
  const key = method !== 'GET' && template.startsWith(REACTIONS) ? `WRITE ${REACTIONS}` : `${method} ${template}`;
  return { key, label: label || '/', major, resource, ownerId, token };
}
