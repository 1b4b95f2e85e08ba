import { programsNamed } from '@shardyard/local-redis';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const path = process.env.TEST_CHROMIUM || NAMES.flatMap((name) => programsNamed(name))[0];
const MISSING = 'There is no Chromium on PATH. Install it, or set TEST_CHROMIUM to its path.';

/** Without a browser the tests are skipped, except in CI. There they fail, so that a missing browser is noticed. */
export const skipsBrowserTests = !path && !process.env.CI;
if (skipsBrowserTests) process.stderr.write(`\nSKIPPED the browser tests. ${MISSING}\n`);

export function openBrowser() {
  if (!path) throw new Error(MISSING);
  const disabledFeatures = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];
  return chromium.launch({
    executablePath: path,
    args: ['--no-first-run', ...disabledFeatures.map((name) => `--disable-${name}`)],
  });
}
