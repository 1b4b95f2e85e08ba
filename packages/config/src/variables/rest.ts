import { wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface RestSettings {
  readonly REST_GLOBAL_LIMIT: number;
}

export const rest: Section<RestSettings> = {
  title: 'REST proxy',
  variables: {
    REST_GLOBAL_LIMIT: {
      about: 'Requests a second per bot. Raise it only if Discord has raised your limit.',
      schema: wholeNumber(1, 10_000_000),
      default: '50',
    },
  },
};
