export { askDiscord } from './ask-discord.ts';
export { askUntilAnswered } from './ask-until-answered.ts';
export { type ApplicationCheck, checkApplication, deniedIntents } from './check-application.ts';
export { DiscordApi } from './discord-api.ts';
export { type GatewayInfo, GatewayInfoSource, readGatewayInfoWaitMs } from './gateway-info-source.ts';
export { retryAfterMs } from './retry-after.ts';
