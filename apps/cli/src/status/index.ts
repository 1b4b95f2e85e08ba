export { readStatus } from './read.ts';
export { statusText } from './text.ts';
