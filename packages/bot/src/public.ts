export type { Cache } from '@shardyard/drc';
export { GatewayError, shardOf } from '@shardyard/gateway-client';
export { Limiter, LimiterFullError } from '@shardyard/limiter';
export {
  BadRequestError,
  createRestClient,
  ForbiddenError,
  NotFoundError,
  RateLimitedError,
  type RestClient,
  RestConnectionError,
  RestError,
  ServerError,
  UnauthorizedError,
} from '@shardyard/rest-client';
export { type Bot, type BotModule, defineModule } from './bot.ts';
export type { CooldownLimiter } from './commands/cooldown.ts';
export type { EventContext, EventName, Middleware } from './events/types.ts';
export type { CommandContext, InteractionContext } from './interactions/types.ts';
export type { Message, Reply } from './messages.ts';
export { parseSnowflake, timestamp } from './snowflakes.ts';
