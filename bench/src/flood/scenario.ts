import { compare } from '../pipeline/compare.ts';
import { FLOOD } from '../pipeline/loads.ts';
import type { Scenario } from '../report.ts';

/** The whole pipeline when it catches up with a backlog. Wake-ups then cost nothing, so this is each event's own cost. */
const scenario: Scenario = async ({ report, rounds }) => {
  await compare(report, rounds, FLOOD);
};

export default scenario;
