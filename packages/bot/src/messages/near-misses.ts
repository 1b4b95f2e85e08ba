// Finds misspelt fields of a message. Discord ignores a field that it does not know, so
// `ephermal: true` would make a private reply public. Other unknown fields pass, because Discord adds fields over time.

import { suggestsPrivacy } from '@shardyard/clients/rest';

/**
 * TypeScript allows any extra field in what a function returns, so the common misspellings are declared with a type
 * that nobody gives them. They are deprecated so that editors list them last.
 */
export interface NoNearMisses {
  /** @deprecated Write `ephemeral`. */
  readonly ephermal?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly ephermeral?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly ephemral?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly ephemeal?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly ephemereal?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly ephemerel?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly ephimeral?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly empheral?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly emphemeral?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly Ephemeral?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly private?: 'Did you mean ephemeral?';
  /** @deprecated Write `ephemeral`. */
  readonly hidden?: 'Did you mean ephemeral?';
  /** @deprecated Write `embeds`. */
  readonly embed?: 'Did you mean embeds?';
  /** @deprecated Write `components`. */
  readonly component?: 'Did you mean components?';
  /** @deprecated Write `files`. */
  readonly file?: 'Did you mean files?';
  /** @deprecated Write `allowed_mentions`. */
  readonly allowed_mention?: 'Did you mean allowed_mentions?';
}

/** The fields whose absence changes what a message shows, or to whom. */
const WATCHED_FIELDS = [
  'ephemeral',
  'content',
  'embeds',
  'components',
  'files',
  'attachments',
  'flags',
  'allowed_mentions',
] as const;

const simplified = (name: string): string => name.replaceAll('_', '').toLowerCase();

/** Whether the texts are equal, or differ by one added, dropped or changed letter, or by two swapped letters. */
function isOneEditApart(a: string, b: string): boolean {
  if (a !== '' && a[0] === b[0]) return isOneEditApart(a.slice(1), b.slice(1));
  const swapped = a.slice(1, 2) + a.slice(0, 1) + a.slice(2);
  return [a.slice(1), swapped].includes(b) || [a, a.slice(1)].includes(b.slice(1));
}

type WatchedField = (typeof WATCHED_FIELDS)[number];

export function resembles(given: string, field: WatchedField): boolean {
  return isOneEditApart(simplified(given), simplified(field)) || (field === 'ephemeral' && suggestsPrivacy(given));
}

/** Throws if `name`, which is no field of a message, resembles a field that the message lacks. */
export function refuseNearMiss(name: string, message: Readonly<Record<string, unknown>>): void {
  const meant = WATCHED_FIELDS.find((field) => message[field] === undefined && resembles(name, field));
  if (meant) throw new TypeError(`A message has no field "${name}". Did you mean "${meant}"? It was not sent.`);
}
