/** Matches every control character except a line break and a tab. */
const UNSAFE_CONTROL_CHARACTERS = /[^\P{Cc}\n\t]/gu;
const REPLACEMENT_CHARACTER = '\ufffd';

/**
 * Makes text safe to print. Errors and payloads hold text from Discord's users, and control characters in it could give
 * commands to the terminal. Line breaks and tabs are kept.
 */
export const replaceControlCharacters = (text: string): string =>
  text.replace(UNSAFE_CONTROL_CHARACTERS, REPLACEMENT_CHARACTER);
