export { PermitTerms } from './permit.ts';
export { type GatewayInfo, GatewayInfoSource } from './source.ts';
