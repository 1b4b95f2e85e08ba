export * from './channel-index.ts';
export * from './keys.ts';
export * from './note.ts';
export * from './policy.ts';
export * from './public.ts';
