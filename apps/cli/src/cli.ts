#!/usr/bin/env node
// The entry point of the `shardyard` command. Each file in commands/ adds one of its commands.
import { ConfigError } from '@shardyard/config';
import { EXIT_NEEDS_OPERATOR, OperatorError } from '@shardyard/protocol';
import { Command } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { addCommandsCommand } from './commands/commands.ts';
import { addComposeCommands } from './commands/compose.ts';
import { addDeadLettersCommand } from './commands/dead-letters.ts';
import { addDoctorCommand } from './commands/doctor.ts';
import { addGroupsCommand } from './commands/groups.ts';
import { addHoldsCommand } from './commands/holds.ts';
import { addInitCommand } from './commands/init.ts';
import { addReloadCommand } from './commands/reload.ts';
import { addReshardCommand } from './commands/reshard.ts';
import { addServiceCommands } from './commands/services.ts';
import { addShardCommand } from './commands/shard.ts';
import { addStartCommand } from './commands/start.ts';
import { addStatusCommand } from './commands/status.ts';

const program = new Command('shardyard').description(manifest.description).version(manifest.version);
addInitCommand(program);
addComposeCommands(program);
addStartCommand(program);
addServiceCommands(program);
addReshardCommand(program);
addShardCommand(program);
addStatusCommand(program);
addDoctorCommand(program);
addReloadCommand(program);
addCommandsCommand(program);
addDeadLettersCommand(program);
addGroupsCommand(program);
addHoldsCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  // These two errors say what the operator must fix, so they are printed without a stack.
  if (!(error instanceof ConfigError || error instanceof OperatorError)) throw error;
  console.error(error.message);
  process.exit(EXIT_NEEDS_OPERATOR);
}
