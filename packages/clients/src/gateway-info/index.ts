export { type GatewayInfo, GatewayInfoSource } from './source.ts';
