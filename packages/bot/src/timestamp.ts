// https://discord.com/developers/docs/reference#message-formatting-formats
const STYLE_LETTERS = {
  time: 't',
  'long-time': 'T',
  date: 'd',
  'long-date': 'D',
  'date-time': 'f',
  'long-date-time': 'F',
  relative: 'R',
} as const;

/**
 * Returns markup that Discord shows in each reader's own time zone. `when` is a Date, Unix milliseconds or an ISO
 * string.
 *
 * ```ts
 * `Joined ${timestamp(member.joined_at, 'relative')}` // Joined 3 days ago
 * ```
 */
export function timestamp(when: Date | number | string, style: keyof typeof STYLE_LETTERS = 'date-time'): string {
  const ms = new Date(when).getTime();
  if (Number.isNaN(ms)) throw new TypeError('A timestamp needs a Date, Unix milliseconds or an ISO 8601 string.');
  if (!Object.hasOwn(STYLE_LETTERS, style)) {
    throw new TypeError(`A timestamp's style is one of: ${Object.keys(STYLE_LETTERS).join(', ')}.`);
  }
  return `<t:${Math.floor(ms / 1000)}:${STYLE_LETTERS[style]}>`;
}
