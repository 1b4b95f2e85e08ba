export { freePort } from '@shardyard/redis-server';
export { Child } from './child.ts';
export { type InfluxSink, startInfluxSink } from './influx-sink.ts';
export { migrateSlot, type RedisTopology, startCluster, startSentinel } from './redis-topologies.ts';
export { ALL_SERVICES, type ServiceName, type Stack, type StackOptions, startStack } from './stack.ts';
export { connectBroker } from './test-broker.ts';
export { startRedis, TestRedis } from './test-redis.ts';
export { CLI_PATH, createService, type Env, PROJECT_ROOT, shardyard, TestService } from './test-service.ts';
export { waitFor } from './wait-for.ts';
