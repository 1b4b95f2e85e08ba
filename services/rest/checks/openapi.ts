// Checks the route key and metric label of every operation in Discord's OpenAPI description.
// Usage: npx jiti services/rest/checks/openapi.ts <openapi.json>
import { deepStrictEqual, notStrictEqual, ok, strictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { parseRoute } from '../src/discord/route.ts';

const METHODS = ['get', 'put', 'post', 'patch', 'delete'];
/** Discord keeps a separate rate limit for each value of these parameters. */
const MAJOR_PARAMETER = /^(channel|guild|webhook|interaction)_(id|token)$/;
/** Matches a path parameter such as `{channel_id}`, and captures its name. */
const PATH_PARAMETER = /\{(\w+)\}/g;
/** The parameters that are not ids, and what replaces each of them in a route's key. */
const PLACEHOLDERS: Record<string, string> = {
  webhook_token: ':token',
  interaction_token: ':token',
  emoji_name: ':emoji',
  code: ':code',
  instance_id: ':instance',
};

const file = process.argv[2];
if (!file) throw new Error("Give the path of Discord's OpenAPI description as the argument.");
const { paths } = JSON.parse(readFileSync(file, 'utf8')) as { paths: Record<string, object> };

const fillTemplate = (template: string, value: (name: string) => string): string =>
  template.replace(PATH_PARAMETER, (_, name) => value(name));
/** Three values for a path parameter. Free text is also tested with a word from Discord's routes and with digits. */
const samples = (name: string): string[] =>
  name in PLACEHOLDERS ? ['aB3-x_Y%F0%9F%91%8D', 'messages', '123'] : ['613425648685547541', '81384788765712384', '7'];

const operationByKey = new Map<string, string>();
let operationCount = 0;
for (const [template, operations] of Object.entries(paths)) {
  for (const method of METHODS.filter((name) => name in operations).map((name) => name.toUpperCase())) {
    const operation = `${method} ${template}`;
    // Every parameter gets its first sample, except the one named `changed`.
    const parseWith = (changed?: string, sample = 0) =>
      parseRoute(
        method,
        fillTemplate(template, (name) => samples(name)[name === changed ? sample : 0] ?? ''),
      );
    const route = parseWith();
    const label = fillTemplate(template, (name) => PLACEHOLDERS[name] ?? ':id');
    const isReactionWrite = method !== 'GET' && template.includes('/reactions');
    strictEqual(route.label, label, `${operation} has the label ${route.label}`);
    strictEqual(
      route.key,
      isReactionWrite ? 'WRITE /channels/:id/messages/:id/reactions' : `${method} ${label}`,
      `${operation} has the key ${route.key}`,
    );
    ok(
      isReactionWrite || !operationByKey.has(route.key),
      `${operation} shares its key with ${operationByKey.get(route.key)}`,
    );
    operationByKey.set(route.key, operation);
    for (const [, name = ''] of template.matchAll(PATH_PARAMETER)) {
      for (const other of [parseWith(name, 1), parseWith(name, 2)]) {
        deepStrictEqual([other.key, other.label], [route.key, route.label], `${operation}: ${name} changes the key`);
        notStrictEqual(other.resource, route.resource, `${operation}: ${name} does not tell resources apart`);
        strictEqual(
          other.major !== route.major,
          MAJOR_PARAMETER.test(name),
          `${operation}: ${name} has the wrong effect on the major parameter`,
        );
      }
    }
    operationCount++;
  }
}
ok(operationCount > 0, `${file} holds no operations.`);
console.log(`The route keys and labels of ${operationCount} operations are right.`);
