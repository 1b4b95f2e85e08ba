/**
 * Makes text safe to print. Errors and payloads hold text from Discord's users, and control characters in it could give
 * commands to the terminal. Line breaks and tabs are kept.
 */
export const replaceControlCharacters = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '\ufffd');
