import { expect, test } from 'vitest';
import { freePort } from '../src/free-port.ts';

test('no port is handed out twice before its server listens', async () => {
  const ports = new Set();
  // Chance alone would repeat one in nearly every run.
  for (let count = 0; count < 600; count++) ports.add(await freePort());
  expect(ports.size).toBe(600);
});
