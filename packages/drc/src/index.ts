export { CacheKeys, type Resource } from './keys.ts';
export { type EventNote, type Previous, type PreviousByEvent, parseNote } from './note.ts';
export type { Policy } from './policy.ts';
export * from './public.ts';
