import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { findWarnings } from './environment.ts';
import { VARIABLES } from './schema.ts';

export interface EnvFile {
  readonly values: Readonly<Record<string, string>>;
  /** Errors that would make the file be read differently from what its author meant. */
  readonly problems: readonly string[];
  readonly warnings: readonly string[];
}

const MAX_BYTES = 1024 * 1024;
const BLANK_OR_COMMENT = /^\s*(#|$)/;
const OPENING_QUOTE = /^["'`]/;
/** Matches a value whose first `#` has no space before it, as in `pass#word`. */
const HASH_INSIDE_WORD = /^[^#]*[^\s#]#/;
/** Matches `NAME=value`, `export NAME=value` or `NAME: value`. The groups are the name and the value. */
const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)(?:\s*=|:\s)\s*(.*)$/;

/** Notepad and PowerShell can write UTF-16. If the file has no byte-order mark, a zero byte at the start reveals it. */
function encodingOf(bytes: Buffer): string {
  const [first, second] = bytes;
  const hasLittleEndianMark = first === 0xff && second === 0xfe;
  const hasBigEndianMark = first === 0xfe && second === 0xff;
  if (hasLittleEndianMark || (first !== 0 && second === 0)) return 'utf-16le';
  if (hasBigEndianMark || first === 0) return 'utf-16be';
  return 'utf-8';
}

function decode(bytes: Buffer): string {
  return (
    new TextDecoder(encodingOf(bytes))
      .decode(bytes)
      // Three invisible characters are removed. Zero bytes remain when PowerShell appends UTF-16 to a UTF-8 file.
      // Byte-order marks remain when files are joined. Zero-width spaces come with pasted text.
      .replace(/\0|\ufeff|\u200b/g, '')
      .replace(/\r\n?/g, '\n')
  );
}

/**
 * Finds lines that dotenv would misread without any error: it skips a line that it cannot parse, and it cuts an
 * unquoted value at `#`. Returns one message for each.
 */
function findMisreadLines(text: string): string[] {
  const problems: string[] = [];
  const lines = text.split('\n');
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    const where = `.env line ${index + 1}`;
    if (BLANK_OR_COMMENT.test(line)) continue;
    const [, name, value = ''] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined) {
      problems.push(
        `${where} is not NAME=value. Put each value on the same line as its name, and start comments with #.`,
      );
      continue;
    }
    const quote = OPENING_QUOTE.exec(value)?.[0];
    const isShardyardVariable = VARIABLES.has(name.toUpperCase());
    if (quote && !value.includes(quote, 1)) {
      // A quoted value may span several lines. If one of them sets a known variable, the closing quote was forgotten.
      const end = lines.findIndex((later, laterIndex) => laterIndex > index && later.includes(quote));
      const containsAnotherSetting = lines
        .slice(index + 1, end + 1)
        .some((later) => VARIABLES.has(later.split('=')[0] ?? ''));
      if (end === -1 || containsAnotherSetting) problems.push(`${where}: ${name} opens a quote and never closes it.`);
      else index = end;
    } else if (isShardyardVariable && !quote && HASH_INSIDE_WORD.test(value)) {
      problems.push(`${where}: ${name} has a # that would start a comment. Put the value in quotes.`);
    }
  }
  return problems;
}

/** Parses the content of a `.env` file, which may be in UTF-8 or UTF-16. */
export function parseEnvFile(bytes: Buffer): EnvFile {
  const text = decode(bytes);
  const values = parse(text);
  // A name that differs only in case is accepted.
  for (const [name, value] of Object.entries(values)) {
    if (VARIABLES.has(name.toUpperCase())) values[name.toUpperCase()] ??= value;
  }
  return { values, problems: findMisreadLines(text), warnings: findWarnings('.env', values) };
}

/**
 * Reads a `.env` file. A missing file counts as empty. A file that cannot be read gives a problem and does not throw.
 */
export function readEnvFile(path: string): EnvFile {
  const unreadable = (problem: string): EnvFile => ({ values: {}, problems: [problem], warnings: [] });
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    // Python's tools often name a virtual environment .env.
    if (!stats || stats.isDirectory()) return { values: {}, problems: [], warnings: [] };
    if (stats.size > MAX_BYTES) return unreadable('.env is larger than 1 MiB. Start again from .env.example.');
    return parseEnvFile(readFileSync(path));
  } catch (error) {
    return unreadable(
      `.env cannot be read (${(error as NodeJS.ErrnoException).code}). Check its owner and permissions.`,
    );
  }
}
