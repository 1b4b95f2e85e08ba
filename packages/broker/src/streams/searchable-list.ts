/**
 * Joins words as ' A B C ', for a script. Each word has a space on both sides, so the script can test for a whole word
 * with one `string.find`, and does not have to build a table.
 */
export const searchableList = (words: readonly string[]): string => ` ${words.join(' ')} `;
