export { clearLosses } from './clear-losses.ts';
export { readStatus } from './read.ts';
export type { Status } from './status.ts';
export { statusText } from './text.ts';
