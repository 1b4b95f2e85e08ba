import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '@shardyard/harness';
import { expect, test } from 'vitest';

/** Users' programs import these names. A name may be added here, but never removed. */
const PUBLIC_NAMES = {
  index: `BadRequestError Bot BotModule Cache CommandContext CooldownLimiter EventContext EventName ForbiddenError
    GatewayError InteractionContext Limiter LimiterFullError Message Middleware NotFoundError RateLimitedError Reply
    RestClient RestConnectionError RestError ServerError UnauthorizedError createRestClient defineModule parseSnowflake
    shardOf timestamp BotEvent Singleton Timer defineEvent defineSingleton ClickContext MessageInput ReplyInput`,
  drc: `Cache CachedChannel CachedEmoji CachedGuild CachedMember CachedMessage CachedPresence CachedRole
    CachedScheduledEvent CachedStageInstance CachedSticker CachedThread CachedUser CachedVoiceState Permissions createCache`,
  testing: 'Simulator SimulatorOptions TestBot TestBotOptions startBot startSimulator',
};

test.each(Object.entries(PUBLIC_NAMES))('the entry point %s exports exactly the public names', (entry, names) => {
  const declarations = readFileSync(join(PROJECT_ROOT, 'dist', `${entry}.d.ts`), 'utf8');
  const lists = [...declarations.matchAll(/^export \{(.*)\};$/gm)].flatMap(([, list]) => list.split(','));
  expect(lists.map((item) => item.trim().split(' ').at(-1)).sort()).toEqual(names.split(/\s+/).sort());
});
