import { nameOf } from './directory.ts';
import { type Child, element } from './dom.ts';

/**
 * Matches one piece of markup: an escaped character, a code block, inline code, bold text, a heading, small text, a
 * mention or a timestamp.
 * https://discord.com/developers/docs/reference#message-formatting-formats
 */
const TOKEN =
  /\\(?<escaped>[^\w\s]|_)|```(?:\w*\n)?(?<block>[\s\S]+?)```|`(?<code>[^`]+)`|\*\*(?<bold>(?:\\.|[^\\])+?)\*\*|^(?<level>#{1,3}|-#) (?<line>.+)\n?|<(?<sign>[@#])[!&]?(?<id>\d+)>|<t:(?<seconds>-?\d{1,12})(?::(?<style>\w))?>/gm;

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

function drawToken(token: Record<string, string | undefined>): Child {
  const { escaped, block, code, bold, level, line, sign, id, seconds, style } = token;
  if (block) return element('pre', {}, block);
  if (code) return element('code', {}, code);
  if (bold) return element('strong', {}, ...drawMarkup(bold));
  if (line)
    return element('div', { className: level === '-#' ? 'subtext' : `heading-${level?.length}` }, ...drawMarkup(line));
  if (id) return element('span', { className: 'mention' }, `${sign}${nameOf(id)}`);
  return seconds ? element('time', {}, formatTimestamp(seconds, style)) : escaped;
}

/** Draws the most common parts of Discord's markup: bold, code, headings, mentions and times. The rest stays as it is. */
export function drawMarkup(text: string): Child[] {
  const parts: Child[] = [];
  let end = 0;
  for (const { 0: whole, index, groups = {} } of text.matchAll(TOKEN)) {
    parts.push(text.slice(end, index), drawToken(groups));
    end = index + whole.length;
  }
  return [...parts, text.slice(end)];
}

export function drawParagraph(text: string | undefined): Child {
  return text && element('div', { className: 'content' }, ...drawMarkup(text));
}
