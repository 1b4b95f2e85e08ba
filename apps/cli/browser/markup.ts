import { type Child, element } from './dom.ts';

/** The name to show for a mention of each id. */
export type Names = Readonly<Record<string, string>>;

/**
 * Matches one piece of markup: an escaped character, a code block, inline code, bold text, a mention or a timestamp.
 * https://discord.com/developers/docs/reference#message-formatting-formats
 */
const TOKEN =
  /\\(?<escaped>[^\w\s]|_)|```(?:\w*\n)?(?<block>[\s\S]+?)```|`(?<code>[^`]+)`|\*\*(?<bold>(?:\\.|[^\\])+?)\*\*|<(?<sign>[@#])[!&]?(?<id>\d+)>|<t:(?<seconds>-?\d{1,12})(?::(?<style>\w))?>/g;

/** Discord's timestamp styles: `t` and `T` show only the time, and `d` and `D` show only the date. */
const TIME_ONLY_STYLE = /t/i;
const DATE_ONLY_STYLE = /d/i;

function formatTimestamp(seconds: string, style = 'f'): string {
  const date = new Date(Number(seconds) * 1_000);
  if (TIME_ONLY_STYLE.test(style)) return date.toLocaleTimeString();
  return date.toLocaleString(undefined, {
    dateStyle: 'medium',
    timeStyle: DATE_ONLY_STYLE.test(style) ? undefined : 'short',
  });
}

function drawToken(token: Record<string, string | undefined>, names: Names): Child {
  const { escaped, block, code, bold, sign, id, seconds, style } = token;
  if (block) return element('pre', {}, block);
  if (code) return element('code', {}, code);
  if (bold) return element('strong', {}, ...drawMarkup(bold, names));
  if (id) return element('span', { className: 'mention' }, `${sign}${names[id] ?? id}`);
  return seconds ? element('time', {}, formatTimestamp(seconds, style)) : escaped;
}

/** Draws the most common parts of Discord's markup: bold, code, mentions and times. The rest is shown as plain text. */
export function drawMarkup(text: string, names: Names): Child[] {
  const parts: Child[] = [];
  let end = 0;
  for (const { 0: whole, index, groups = {} } of text.matchAll(TOKEN)) {
    parts.push(text.slice(end, index), drawToken(groups, names));
    end = index + whole.length;
  }
  return [...parts, text.slice(end)];
}
