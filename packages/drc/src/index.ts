export { CacheKeys } from './keys.ts';
export { type Previous, type PreviousByEvent, parseAnnotation } from './note.ts';
export type { Policy } from './policy.ts';
export * from './public.ts';
export { renewalPace, renewBooks, renewGuilds } from './write/renewal.ts';
export { SupersededError } from './write/store.ts';
export { CacheWriter, type Entry, type Plan, type SetAside } from './write/writer.ts';
