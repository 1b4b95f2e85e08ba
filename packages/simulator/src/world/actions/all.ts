// Everything that is exported here becomes a public member of `sim.actions`.
export { addAuditLogEntry } from './audit-log.ts';
export { syncThreads } from './channel-access.ts';
export * from './channels.ts';
export * from './guilds.ts';
export * from './invites.ts';
export * from './members.ts';
export * from './messages.ts';
export * from './moderation.ts';
export * from './roles.ts';
export * from './schedule.ts';
export { createThread, deleteThread, setThreadArchived, setThreadMember, updateThread } from './threads.ts';
export * from './voice.ts';
export * from './webhooks.ts';
