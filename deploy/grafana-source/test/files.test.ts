import { expect, test } from 'vitest';
import { grafanaFiles } from '../src/index.ts';

// After a change to the source, `npm test -- deploy/grafana-source --update` rewrites the generated files.
test.each(Object.entries(grafanaFiles()))('deploy/grafana/%s is what its source generates', async (path, text) => {
  await expect(text).toMatchFileSnapshot(`../../grafana/${path}`);
});
