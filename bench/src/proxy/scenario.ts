import type { Scenario } from '../report.ts';
import { burst } from './burst.ts';
import { interactionTokens } from './interaction-tokens.ts';
import { throughput } from './throughput.ts';

/** The REST proxy's throughput, its behaviour under bursts, and its memory. */
const scenario: Scenario = async ({ report, rounds }) => {
  await throughput(report, rounds);
  await burst(report, rounds, 150, 1, 4.5);
  await burst(report, rounds, 300, 100, 6.5);
  await interactionTokens(report);
};

export default scenario;
