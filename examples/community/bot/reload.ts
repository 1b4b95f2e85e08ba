import { defineModule } from 'shardyard';

const OWNER_IDS: string[] = process.env.OWNER_IDS?.match(/\d+/g) ?? [];

export default defineModule((bot) => {
  if (OWNER_IDS.length === 0) return;

  bot.command(
    { name: 'reload', description: 'Load the modules again', default_member_permissions: [], ephemeral: true },
    async ({ user }) => {
      if (!OWNER_IDS.includes(user.id)) return "Only the bot's owners can do this.";
      await bot.modules.reload();
      return 'Reloaded.';
    },
  );
});
