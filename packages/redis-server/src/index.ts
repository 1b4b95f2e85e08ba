export { freePort, isPortFree } from './free-port.ts';
