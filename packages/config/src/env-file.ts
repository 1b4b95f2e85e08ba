import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { VARIABLES } from './schema.ts';
import { likelyMeant } from './spelling.ts';

export interface EnvFile {
  readonly values: Readonly<Record<string, string>>;
  /** What stops the file from being read as its author meant. */
  readonly problems: readonly string[];
  readonly warnings: readonly string[];
}

const MAX_BYTES = 1024 * 1024;
const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)(?:\s*=|:\s)\s*(.*)$/;

/** Notepad and PowerShell write UTF-16. Without a byte-order mark, its zero bytes give it away. */
function encodingOf(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return 'utf-16be';
  return 'utf-8';
}

function decode(bytes: Buffer): string {
  return (
    new TextDecoder(encodingOf(bytes))
      .decode(bytes)
      // PowerShell's >> appends UTF-16 to a UTF-8 file, and joined files carry a mark in the middle.
      .replace(/\0|\ufeff|\u200b/g, '')
      .replace(/\r\n?/g, '\n')
  );
}

/** dotenv skips what it cannot read and cuts a bare value at `#`. Either would change a setting in silence. */
function findMisreadLines(text: string): string[] {
  const problems: string[] = [];
  const lines = text.split('\n');
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    const where = `.env line ${index + 1}`;
    if (/^\s*(#|$)/.test(line)) continue;
    const [, name, value = ''] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined) {
      problems.push(`${where} is not NAME=value. Keep each value on its name's line, and start comments with #.`);
      continue;
    }
    const quote = /^["'`]/.exec(value)?.[0];
    const isOurs = VARIABLES.has(name.toUpperCase());
    if (quote && !value.includes(quote, 1)) {
      const end = lines.findIndex((later, at) => at > index && later.includes(quote));
      const swallowsASetting = lines
        .slice(index + 1, end + 1)
        .some((later) => VARIABLES.has(later.split('=')[0] ?? ''));
      if (end === -1 || swallowsASetting) problems.push(`${where}: ${name} opens a quote and never closes it.`);
      else index = end;
    } else if (isOurs && !quote && /^[^#]*[^\s#]#/.test(value)) {
      problems.push(`${where}: ${name} has a # that would start a comment. Put the value in quotes.`);
    } else if (isOurs && value.split(' #')[0]?.includes('\ufffd')) {
      problems.push(`${where}: ${name} has characters in an unknown encoding. Save the file as UTF-8.`);
    }
  }
  return problems;
}

export function parseEnvFile(bytes: Buffer): EnvFile {
  const text = decode(bytes);
  const values = parse(text);
  const warnings: string[] = [];
  for (const [name, value] of Object.entries(values)) {
    if (VARIABLES.has(name)) continue;
    const meant = likelyMeant(name, [...VARIABLES.keys()]);
    if (meant === undefined || meant in values) continue;
    if (meant === name.toUpperCase()) values[meant] = value;
    else warnings.push(`.env sets ${name}, which Shardyard does not read. Did you mean ${meant}?`);
  }
  return { values, problems: findMisreadLines(text), warnings };
}

/** A missing file is an empty one. */
export function readEnvFile(path: string): EnvFile {
  const unreadable = (problem: string): EnvFile => ({ values: {}, problems: [problem], warnings: [] });
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    // Python's tools often name a virtual environment .env.
    if (!stats || stats.isDirectory()) return { values: {}, problems: [], warnings: [] };
    if (stats.size > MAX_BYTES) return unreadable('.env is larger than 1 MiB. Start again from .env.example.');
    return parseEnvFile(readFileSync(path));
  } catch (error) {
    return unreadable(`.env cannot be read (${(error as NodeJS.ErrnoException).code}). Check its owner and mode.`);
  }
}
