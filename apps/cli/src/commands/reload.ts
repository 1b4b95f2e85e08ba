import { OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { replaceControlCharacters } from '../replace-control-characters.ts';
import { type GroupOptions, groupOption, withHandlers } from '../with-handlers.ts';

function reload(names: string[], options: GroupOptions & { readonly unload?: boolean }): Promise<void> {
  const { unload = false } = options;
  if (unload && names.length === 0) throw new OperatorError('Name the modules to unload.');
  return withHandlers(options, async ({ reloadGroup }, { broker, config }) => {
    for (const { instance, modules, problem } of await reloadGroup(broker, config.HANDLER_GROUP, names, unload)) {
      if (modules) console.log(`${instance} runs: ${modules.join(', ') || 'no modules'}`);
      else {
        console.error(replaceControlCharacters(`${instance} did not reload: ${problem}`));
        process.exitCode = 1;
      }
    }
  });
}

/** Adds `shardyard reload`, which makes every handler of a group load or unload modules. */
export function addReloadCommand(program: Command): void {
  program
    .command('reload')
    .description('load the modules again on every handler; if a module is broken, its old version keeps running')
    .argument('[modules...]', 'paths in BOT_DIR without the extension; all by default')
    .option('--unload', 'switch the named modules off, until they are reloaded by name')
    .addOption(groupOption())
    .action(reload);
}
