import { wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface GatewaySettings {
  readonly SHARD_COUNT: number | undefined;
}

export const gateway: Section<GatewaySettings> = {
  title: 'Gateway',
  variables: {
    SHARD_COUNT: {
      about: 'How many shards the bot has in all.',
      schema: wholeNumber(1, 16_384),
      whenUnset: "Discord's advice",
    },
  },
};
