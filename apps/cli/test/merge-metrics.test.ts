import { expect, test } from 'vitest';
import { mergeMetrics } from '../src/workers/merge-metrics.ts';

test('each metric is declared once, and workers keep their numbers when one does not answer', () => {
  const text = (value: number) =>
    `# HELP a A.\n# TYPE a gauge\na ${value}\n# TYPE b histogram\nb_sum{route="/x {y}"} ${value}\n`;
  expect(mergeMetrics([text(1), '', text(3)]).split('\n')).toEqual([
    '# HELP a A.',
    '# TYPE a gauge',
    'a{worker="1"} 1',
    'a{worker="3"} 3',
    '# TYPE b histogram',
    'b_sum{worker="1",route="/x {y}"} 1',
    'b_sum{worker="3",route="/x {y}"} 3',
    '',
  ]);
});
