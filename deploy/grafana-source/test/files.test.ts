import { expect, test } from 'vitest';
import { grafanaFiles } from '../src/index.ts';

// `npm test -- packages/dashboards --update` rewrites them.
test.each(Object.entries(grafanaFiles()))('deploy/grafana/%s is what its source generates', async (path, text) => {
  await expect(text).toMatchFileSnapshot(`../../grafana/${path}`);
});
