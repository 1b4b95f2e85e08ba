export { GLOBAL_PLACE } from './global-place.ts';
export { PermitTerms } from './permit.ts';
export { type GatewayInfo, GatewayInfoSource } from './source.ts';
