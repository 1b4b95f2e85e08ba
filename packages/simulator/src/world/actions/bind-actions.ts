import type { World } from '../world.ts';
import * as allActions from './all.ts';

type AllActions = typeof allActions;

/**
 * The changes that a test can make to the world, as `sim.actions`. Each one changes the state and sends the events that
 * Discord would send.
 */
export type Actions = {
  readonly [Name in keyof AllActions]: AllActions[Name] extends (world: World, ...rest: infer Rest) => infer Result
    ? (...rest: Rest) => Result
    : never;
};

/** Binds every action to one world, so that callers leave out the first argument. */
export function bindActions(world: World): Actions {
  const all = Object.entries(allActions) as [string, (world: World, ...rest: unknown[]) => unknown][];
  return Object.fromEntries(all.map(([name, action]) => [name, action.bind(undefined, world)])) as unknown as Actions;
}
