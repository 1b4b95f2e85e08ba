import type { World } from '../world.ts';
import * as catalogue from './catalogue.ts';

type Catalogue = typeof catalogue;

/** Everything that can happen in the world. Each action changes the true state and sends Discord's events for it. */
export type Actions = {
  readonly [Name in keyof Catalogue]: Catalogue[Name] extends (world: World, ...rest: infer Rest) => infer Result
    ? (...rest: Rest) => Result
    : never;
};

export function actionsOn(world: World): Actions {
  const all = Object.entries(catalogue) as [string, (world: World, ...rest: unknown[]) => unknown][];
  return Object.fromEntries(all.map(([name, action]) => [name, action.bind(undefined, world)])) as unknown as Actions;
}
