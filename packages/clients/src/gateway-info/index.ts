export { askDiscord } from './ask-discord.ts';
export { checkApplication, deniedIntents } from './check-application.ts';
export { type GatewayInfo, GatewayInfoSource, readGatewayInfoWaitMs } from './gateway-info-source.ts';
export { retryAfterMs } from './retry-after.ts';
