// The entry point `shardyard`. Bot authors depend on every name that can be reached from here.
export { Limiter, LimiterFullError } from '@shardyard/async';
export { GatewayError } from '@shardyard/clients/gateway';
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
} from '@shardyard/clients/rest';
export type { Cache } from '@shardyard/drc';
export { parseSnowflake, shardOf } from '@shardyard/protocol';
export { type Bot, type BotModule, defineModule } from './bot.ts';
export type { CooldownLimiter } from './commands/cooldown.ts';
export { type BotEvent, defineEvent } from './events/internal-events.ts';
export type { EventContext, EventName, Middleware } from './events/types.ts';
export type { ClickContext, CommandContext, InteractionContext } from './interactions/types.ts';
export type { Message, MessageInput, Reply, ReplyInput } from './messages.ts';
export { defineSingleton, type Singleton } from './singletons.ts';
export type { Timer } from './timers.ts';
export { timestamp } from './timestamp.ts';
