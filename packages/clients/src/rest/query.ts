import { toDiscordFormat } from './casing.ts';

/** Adds a query string in Discord's format to a path. A list repeats its name, and an empty field is left out. */
export function withQuery(path: string, fields: object | undefined): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(toDiscordFormat(fields ?? {}) as object)) {
    for (const item of [value ?? []].flat()) if (item !== '') query.append(name, String(item));
  }
  return query.size > 0 ? `${path}?${query}` : path;
}
