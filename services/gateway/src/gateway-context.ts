import type { ServiceContext } from '@shardyard/service';

/** What the gateway's `start` receives. */
export type GatewayContext = ServiceContext<'REDIS_URL' | 'DISCORD_TOKEN'>;
