import { anyText } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface HandlerSettings {
  readonly BOT_DIR: string;
}

export const handler: Section<HandlerSettings> = {
  title: 'Handlers',
  variables: {
    BOT_DIR: { about: 'The folder of bot modules: `.ts`, `.js` or `.mjs` files.', schema: anyText, default: './bot' },
  },
};
