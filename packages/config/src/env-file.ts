import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { VARIABLES } from './schema.ts';
import { suggestName } from './suggest-name.ts';

export interface EnvFile {
  readonly values: Readonly<Record<string, string>>;
  /** Errors that would make the file be read differently from what its author meant. */
  readonly problems: readonly string[];
  readonly warnings: readonly string[];
}

const MAX_BYTES = 1024 * 1024;
const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)(?:\s*=|:\s)\s*(.*)$/;

/** Notepad and PowerShell can write UTF-16. If the file has no byte-order mark, a zero byte at the start reveals it. */
function encodingOf(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return 'utf-16be';
  return 'utf-8';
}

function decode(bytes: Buffer): string {
  return (
    new TextDecoder(encodingOf(bytes))
      .decode(bytes)
      // Removes zero bytes, which remain when PowerShell's >> appends UTF-16 to a UTF-8 file; byte-order marks, which
      // concatenated files have in the middle; and zero-width spaces, which come with pasted text.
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
    if (/^\s*(#|$)/.test(line)) continue;
    const [, name, value = ''] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined) {
      problems.push(
        `${where} is not NAME=value. Put each value on the same line as its name, and start comments with #.`,
      );
      continue;
    }
    const quote = /^["'`]/.exec(value)?.[0];
    const isShardyardVariable = VARIABLES.has(name.toUpperCase());
    if (quote && !value.includes(quote, 1)) {
      // A quoted value may span several lines. If one of them sets a known variable, the closing quote was forgotten.
      const end = lines.findIndex((later, at) => at > index && later.includes(quote));
      const containsAnotherSetting = lines
        .slice(index + 1, end + 1)
        .some((later) => VARIABLES.has(later.split('=')[0] ?? ''));
      if (end === -1 || containsAnotherSetting) problems.push(`${where}: ${name} opens a quote and never closes it.`);
      else index = end;
    } else if (isShardyardVariable && !quote && /^[^#]*[^\s#]#/.test(value)) {
      problems.push(`${where}: ${name} has a # that would start a comment. Put the value in quotes.`);
    } else if (isShardyardVariable && value.split(' #')[0]?.includes('\ufffd')) {
      problems.push(`${where}: ${name} has characters in an unknown encoding. Save the file as UTF-8.`);
    }
  }
  return problems;
}

/** Parses the content of a `.env` file, which may be in UTF-8 or UTF-16. */
export function parseEnvFile(bytes: Buffer): EnvFile {
  const text = decode(bytes);
  const values = parse(text);
  const warnings: string[] = [];
  for (const [name, value] of Object.entries(values)) {
    if (VARIABLES.has(name)) continue;
    const suggestion = suggestName(name, [...VARIABLES.keys()]);
    if (suggestion === undefined || suggestion in values) continue;
    // A name that differs only in case is accepted. Any other near match is only a warning, since the bot may use it.
    if (suggestion === name.toUpperCase()) values[suggestion] = value;
    else warnings.push(`.env sets ${name}, which Shardyard does not read. Did you mean ${suggestion}?`);
  }
  return { values, problems: findMisreadLines(text), warnings };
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
