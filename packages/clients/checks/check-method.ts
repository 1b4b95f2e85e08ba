import { isDeepStrictEqual } from 'node:util';
import { snakeCase } from '../src/rest/casing.ts';
import { compareRequest, type Description, type SentRequest } from './compare-request.ts';
import type { MethodSamples } from './sample-calls.ts';

type Send = (args: readonly unknown[]) => Promise<SentRequest[]>;

const isFields = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Another value for an argument or a field. */
function otherThan(value: unknown): unknown {
  if (typeof value === 'boolean') return !value;
  // The new number differs both as a set of flags and as a time after Discord's epoch.
  if (typeof value === 'number') return value + 2 ** 41 + 1;
  if (typeof value === 'bigint') return value + 1n;
  if (typeof value === 'string') return `${value}1`;
  if (Array.isArray(value)) return [];
  return isFields(value) && 'name' in value ? { ...value, name: 'other' } : {};
}

/** Finds the arguments and options that the method drops: those whose change leaves its requests as they were. */
async function droppedInputs(parameters: readonly string[], args: readonly unknown[], send: Send): Promise<string[]> {
  const changes = args.flatMap((argument, at): [string, unknown[]][] =>
    isFields(argument)
      ? Object.entries(argument).map(([name, field]) => [
          name,
          args.with(at, { ...argument, [name]: otherThan(field) }),
        ])
      : [[parameters[at] ?? '', args.with(at, otherThan(argument))]],
  );
  const unchanged = await send(args);
  const dropped: string[] = [];
  for (const [name, changed] of changes) {
    const requests = await send(changed).catch(() => 'refused');
    if (isDeepStrictEqual(requests, unchanged)) dropped.push(`${name} has no effect`);
  }
  return dropped;
}

/** Makes every sample call of one method, and returns what is wrong with its requests. */
export async function checkMethod(
  description: Description,
  operationId: string,
  { parameters, full, minimal }: MethodSamples,
  send: Send,
): Promise<string[]> {
  const problems: string[] = [];
  try {
    for (const args of [...full, minimal]) {
      // An argument with the name of a path parameter must be in that place of the path.
      const ids = Object.fromEntries(
        parameters.flatMap((name, at) => (args[at] === undefined ? [] : [[snakeCase(name), String(args[at])]])),
      );
      // A method may look something up first.
      const request = (await send(args)).at(-1);
      if (!request) return ['it sends nothing'];
      problems.push(...compareRequest(description, operationId, request, ids));
      if (/undefined|\[object /.test(JSON.stringify(request))) problems.push('it sends a missing value as text');
    }
    // One call is enough for each set of option names.
    const byOptions = new Map(full.map((args) => [args.filter(isFields).map(Object.keys).join(), args]));
    for (const args of byOptions.values()) problems.push(...(await droppedInputs(parameters, args, send)));
  } catch (error) {
    problems.push(`it throws ${error}`);
  }
  return [...new Set(problems)];
}
