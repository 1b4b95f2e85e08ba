// The child process that upstream.ts starts. It runs a simulator, and answers requests to read it or call its methods.
import { type SimulatorOptions, startSimulator } from '@shardyard/simulator';

export interface Command {
  readonly id: number;
  readonly path: string;
  readonly args: readonly unknown[];
}

const options = await new Promise<SimulatorOptions>((resolve) => {
  process.once('message', resolve).on('disconnect', () => process.exit(0));
  process.send?.('listening');
});
const simulator = await startSimulator(options);

process.on('message', async ({ id, path, args }: Command) => {
  try {
    let owner: unknown;
    let value: unknown = simulator;
    for (const key of path.split('.')) [owner, value] = [value, Reflect.get(Object(value), key)];
    const result = typeof value === 'function' ? await Reflect.apply(value, owner, args) : value;
    process.send?.({ id, json: JSON.stringify(result) });
  } catch (error) {
    process.send?.({ id, error: String(error) });
  }
});
process.send?.({ apiUrl: simulator.apiUrl, token: simulator.token, applicationId: simulator.applicationId });
