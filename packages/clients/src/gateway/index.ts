export * from './gateway-client.ts';
export * from './gateway-error.ts';
export * from './plan.ts';
export { customActivity, isStopped, type Presence, presenceKey, presenceOf, type Status } from './presence.ts';
export { readGatewayReports, readShardReports } from './reports.ts';
export * from './reshard-version.ts';
export * from './serialize-payload.ts';
export { ShardRouter } from './shard-router.ts';
