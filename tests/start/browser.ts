import { programsNamed } from '@shardyard/local-redis';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const path = process.env.TEST_CHROMIUM || NAMES.flatMap((name) => programsNamed(name))[0];
const MISSING = 'There is no Chromium on PATH. Install it, or set TEST_CHROMIUM to its path.';

/** In CI a missing browser fails the tests, so that they cannot go unrun for ever. */
export const skipsBrowserTests = !path && !process.env.CI;
if (skipsBrowserTests) process.stderr.write(`\nSKIPPED the browser tests. ${MISSING}\n`);

export function openBrowser() {
  if (!path) throw new Error(MISSING);
  const off = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];
  return chromium.launch({ executablePath: path, args: ['--no-first-run', ...off.map((name) => `--disable-${name}`)] });
}
