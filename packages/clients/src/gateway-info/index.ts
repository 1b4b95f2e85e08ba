export { type GatewayInfo, GatewayInfoSource } from './gateway-info-source.ts';
