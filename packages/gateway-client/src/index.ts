export * from './client.ts';
export type { CollectedMembers, MemberRequest } from './members.ts';
export * from './plan.ts';
export { type Activity, customActivity, type Presence, presenceKey, presenceOf, type Status } from './presence.ts';
export * from './protocol.ts';
export { shardOf } from './shard-of.ts';
export { surveyGateways, surveyShards } from './survey.ts';
