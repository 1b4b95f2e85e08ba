/** The fixed words of Discord's routes. Only these may appear in a metric label, so no label holds a caller's text. */
export const ROUTE_WORDS: ReadonlySet<string> = new Set(
  `@me @original active activity-instances answers applications archived attachment audit-logs authorize
  auto-moderation bans bot bulk bulk-ban bulk-delete callback channel-linking channels commands connections
  consume counts crosspost dms emojis entitlements exceptions expire followers gateway github guilds
  incident-actions integrations interactions invites job-status keys lobbies member member-counts members messages
  metadata mfa moderation-metadata new-member-welcome oauth2 onboarding partner-sdk permissions pins polls preview
  private provisional-accounts prune public reactions recipients regions requests revoke role-connection
  role-connections roles rules scheduled-events search send-soundboard-sound skus slack soundboard-default-sounds
  soundboard-sounds stage-instances sticker-packs stickers subscriptions target-users templates thread-members
  threads token typing unmerge userinfo users vanity-url voice voice-states voice-status webhooks welcome-screen
  widget widget.json widget.png`.split(/\s+/),
);
