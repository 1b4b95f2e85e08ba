// Calls every typed method of the REST client, and compares the requests with Discord's OpenAPI description.
// Usage: npx jiti packages/clients/checks/openapi.ts <openapi.json> [module that exports createRestClient]
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as source from '../src/rest/index.ts';
import { checkMethod } from './check-method.ts';
import type { Description } from './compare-request.ts';
import * as expected from './operations.ts';
import { startRecorder } from './record-requests.ts';
import { sampleCalls } from './sample-calls.ts';

const [file, otherBuild] = process.argv.slice(2);
if (!file) throw new Error("Give the path of Discord's OpenAPI description as the argument.");
const description = JSON.parse(readFileSync(file, 'utf8')) as Description;
const { createRestClient }: typeof source = otherBuild ? await import(pathToFileURL(otherBuild).href) : source;

const recorder = await startRecorder(({ url }) => (url.endsWith('/templates') ? [{ code: '1' }] : {}));
const rest = createRestClient({ url: recorder.url, secret: 'secret', applicationId: '5' });
const methods = rest as unknown as Record<string, (...args: unknown[]) => Promise<unknown>>;
const samplesByMethod = sampleCalls(expected.GENERAL_FUNCTIONS);

async function problemsOf(name: string): Promise<string[]> {
  const [method, samples] = [methods[name], samplesByMethod.get(name)];
  if (!method) return ['the client lacks it'];
  if (!samples) return ['the type RestClient lacks it'];
  const send = (args: readonly unknown[]) => recorder.record(() => method(...args));
  const operationId = expected.OPERATION_BY_METHOD[name];
  if (operationId) return checkMethod(description, operationId, samples, send);
  const outcome = await send(samples.minimal).then(
    (requests) => requests.map(({ method, url, encoding = '' }) => `${method} ${url} ${encoding}`.trim()).join(),
    (error: Error) => error.message,
  );
  const pattern = expected.REMOVED_METHODS.includes(name) ? /^Discord has removed/ : expected.UNDESCRIBED_METHODS[name];
  if (!pattern) return ['operations.ts does not say which operation it stands for'];
  return pattern.test(outcome) ? [] : [`"${outcome}" does not match ${pattern}`];
}

const functions = Object.keys(methods).filter((name) => typeof methods[name] === 'function');
const names = new Set([...functions, ...samplesByMethod.keys(), ...Object.keys(expected.OPERATION_BY_METHOD)]);
for (const name of expected.GENERAL_FUNCTIONS) names.delete(name);
const findings: string[] = [];
for (const name of [...names].sort()) findings.push(...(await problemsOf(name)).map((text) => `${name}: ${text}`));
recorder.close();

const covered = new Set(Object.values(expected.OPERATION_BY_METHOD));
for (const { operationId: id } of Object.values(description.paths).flatMap((path) => Object.values(path))) {
  const isLeftOut = !id || expected.OPERATIONS_WITHOUT_METHOD.some((pattern) => pattern.test(id));
  if (!isLeftOut && !covered.has(id)) findings.push(`${id}: no method sends this operation`);
}

const failures = [
  ...findings.filter((finding) => !expected.HARMLESS.some((pattern) => pattern.test(finding))),
  ...expected.HARMLESS.filter((pattern) => !findings.some((finding) => pattern.test(finding))).map(
    (pattern) => `${pattern} matches no finding. Remove it from operations.ts.`,
  ),
];
console.log(failures.join('\n') || `The requests of ${names.size} methods are right.`);
process.exitCode = failures.length > 0 ? 1 : 0;
