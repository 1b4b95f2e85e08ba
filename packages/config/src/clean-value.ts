// Removes what editors and pasting add to a value, and notices what they destroy.

/**
 * The second part matches joiners and direction marks, unless they follow a non-ASCII letter or an emoji. There they
 * are part of the text: they build emoji such as families, and Persian and Hindi are spelled with them.
 */
const INVISIBLE_CHARACTERS =
  /[\u00ad\u200b\u202a-\u202e\u2060\ufeff]|(?<!(?!\p{ASCII})[\p{L}\p{M}\p{Emoji}\p{Extended_Pictographic}])[\u200c-\u200f]/gu;
/**
 * Matches a value in quotes, with one group for each kind of quote.
 * `docker run --env-file` and `set` on Windows leave quotes in the value. Word processors turn them into curly quotes.
 */
const QUOTED = /^(?:"(.*)"|'(.*)'|[“„”](.*)[”“]|[‘’](.*)’)$/s;
/** Node and Compose put this character in place of bytes that are not UTF-8. */
const REPLACEMENT_CHARACTER = '\ufffd';

/** Removes invisible characters, and the spaces and quotes around a value. Returns undefined if nothing is left. */
export function cleanValue(raw: string | undefined): string | undefined {
  const text = (raw ?? '').replace(INVISIBLE_CHARACTERS, '').replaceAll('\u00a0', ' ').trim();
  // Only one group of QUOTED can match, so joining all the groups gives the text inside the quotes.
  const inner = QUOTED.exec(text)?.slice(1).join('') ?? text;
  return inner.trim() || undefined;
}

/** If a wrong encoding has destroyed characters of the text, returns the sentences to show after the variable's name. */
export function findGarbling(text: string): string | undefined {
  if (!text.includes(REPLACEMENT_CHARACTER)) return undefined;
  return 'has characters in an unknown encoding, such as Windows-1252. Save the file as UTF-8.';
}
