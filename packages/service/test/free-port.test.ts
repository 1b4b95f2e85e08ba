import { expect, test } from 'vitest';
import { freePort } from '../src/free-port.ts';

test('no port is returned twice, even if nothing listens on it yet', async () => {
  const ports = new Set();
  // Among 600 random ports, one would repeat in nearly every run.
  for (let count = 0; count < 600; count++) ports.add(await freePort());
  expect(ports.size).toBe(600);
});
