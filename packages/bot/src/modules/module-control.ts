export interface ModuleInfo {
  /** The file's path in `BOT_DIR`, without the extension. */
  readonly name: string;
  /** False if the module has been unloaded. */
  readonly isLoaded: boolean;
}

/**
 * Does from code what `shardyard reload` does. A change applies to every instance of the handler group. If an instance
 * cannot make it, the call throws, and that instance keeps running its earlier modules.
 */
export interface ModuleControl {
  /** Lists this instance's modules by name, including the unloaded ones. */
  list(): Promise<ModuleInfo[]>;
  /** Loads a module from its file. It may be new, unloaded or running. */
  load(name: string): Promise<void>;
  /** Turns a module off until `load` is called for it, also across restarts. Its commands are removed from Discord. */
  unload(name: string): Promise<void>;
  /** Loads all modules from their files again, except the unloaded ones. */
  reload(): Promise<void>;
}
