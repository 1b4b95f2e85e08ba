import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** How to run the test bot of one library. */
export interface Library {
  readonly command: string;
  readonly file: string;
}

/** Debian's packages are installed only for this Python. */
const PYTHON = '/usr/bin/python3';

const botIn = (name: string, command = process.execPath): Library => ({
  command,
  file: fileURLToPath(new URL(`bots/${name}`, import.meta.url)),
});

export const LIBRARIES = {
  'discord.js': botIn('discord-js.mjs'),
  'discord.py': botIn('discord-py.py', PYTHON),
  Eris: botIn('eris.mjs'),
  Oceanic: botIn('oceanic.mjs'),
  Discordeno: botIn('discordeno.mjs'),
  Seyfert: botIn('seyfert.mjs'),
};

export const hasDiscordPy = (): boolean => spawnSync(PYTHON, ['-c', 'import discord']).status === 0;
