export * from './client.ts';
export * from './plan.ts';
export { customActivity, type Presence, presenceKey, presenceOf, type Status } from './presence.ts';
export * from './protocol.ts';
export { shardOf } from './shard-of.ts';
export { surveyGateways, surveyShards } from './survey.ts';
