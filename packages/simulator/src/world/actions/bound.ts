import type { World } from '../world.ts';
import * as catalogue from './catalogue.ts';

type Catalogue = typeof catalogue;

/**
 * The changes that a test can make to the world, as `sim.actions`. Each one changes the state and sends the events that
 * Discord would send.
 */
export type Actions = {
  readonly [Name in keyof Catalogue]: Catalogue[Name] extends (world: World, ...rest: infer Rest) => infer Result
    ? (...rest: Rest) => Result
    : never;
};

/** Binds every action to one world, so that callers leave out the first argument. */
export function actionsOn(world: World): Actions {
  const all = Object.entries(catalogue) as [string, (world: World, ...rest: unknown[]) => unknown][];
  return Object.fromEntries(all.map(([name, action]) => [name, action.bind(undefined, world)])) as unknown as Actions;
}
