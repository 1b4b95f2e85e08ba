// A simulated Discord for tests, benchmarks and the demo. Start reading at `startSimulator` in simulator.ts.

export type { SessionInfo } from './gateway/gateway-control.ts';
export type { OptionValues } from './interactions/command-input.ts';
export type { Command, CommandOption } from './interactions/command-rules.ts';
export type { Interaction } from './interactions/interaction-state.ts';
export type { Person } from './interactions/person.ts';
export type { SimulatorOptions } from './options.ts';
export type { Upload } from './records/attachments.ts';
export type { Change, Pings, WaitOptions } from './records/feed.ts';
export type { RestFault } from './rest/faults.ts';
export { Reply } from './rest/router.ts';
export { type Simulator, startSimulator } from './simulator.ts';
export type { Audit, AuditResult } from './traffic/audit.ts';
export type { TrafficRun } from './traffic/traffic.ts';
export type { Channel } from './world/guild-state.ts';
