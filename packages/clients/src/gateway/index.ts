export * from './client.ts';
export * from './payload.ts';
export * from './plan.ts';
export { customActivity, type Presence, presenceKey, presenceOf, type Status } from './presence.ts';
export { readGatewayReports, readShardReports } from './reports.ts';
