export { Demo } from './demo/demo.ts';
export { servePage } from './serve.ts';
