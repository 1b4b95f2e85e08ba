// The public entry point `shardyard/testing`.
export { type Simulator, type SimulatorOptions, startSimulator } from '@shardyard/simulator';
export { startBot, type TestBot, type TestBotOptions } from './start-bot.ts';
