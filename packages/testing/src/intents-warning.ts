import { ConfigError, intentNames, parseConfig, readEnvFile, STARTER_INTENTS } from '@shardyard/config';

/** Returns a warning if the real bot, as this `.env` sets it up, lacks intents that `startBot` gives by default. */
export function intentsWarning(envPath: string): string | undefined {
  const { DISCORD_TOKEN, DISCORD_INTENTS } = readEnvFile(envPath).values;
  if (!DISCORD_TOKEN && !DISCORD_INTENTS) return undefined;
  try {
    const real = intentNames(parseConfig({ DISCORD_INTENTS }).config.DISCORD_INTENTS);
    const extra = STARTER_INTENTS.split(',').filter((name) => !real.includes(name));
    if (extra.length === 0) return undefined;
    return (
      `This test gives the bot ${extra.join(', ')}, which DISCORD_INTENTS in .env lacks. ` +
      `To test as the bot will run, pass startBot env: { DISCORD_INTENTS: '${real.join() || 'NONE'}' }.`
    );
  } catch (error) {
    // A mistake in .env does not concern a test, and `shardyard start` reports it.
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}
