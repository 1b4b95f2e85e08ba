import { expect, test } from 'vitest';
import { decodeDescriptor, encodeDescriptor } from '../src/replicas/messages.ts';

test('a descriptor is sent with the field names that replicas of other versions read', () => {
  const unchanged = {
    globalLimit: 50,
    route: 'DELETE /a new',
    major: '2',
    resource: '/a',
    hasSubLimit: false,
    priority: 3,
  };
  const routeChange = { at: 1_000, route: 'DELETE /a recent' };
  const descriptor = { ...unchanged, credentialKey: 'digest', credentialGroup: 'oauth', routeChange };
  const encoded = { ...unchanged, lane: 'digest', family: 'oauth', ages: routeChange };
  expect(encodeDescriptor(descriptor)).toStrictEqual(encoded);
  expect(decodeDescriptor(encoded)).toStrictEqual(descriptor);
});
