import { type APIApplication, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { type Finding, finding } from './finding.ts';

/** Enough to read a channel and to answer in it. Whoever invites the bot can give it more with a role. */
const INVITE_PERMISSIONS =
  Permission.ViewChannel |
  Permission.ReadMessageHistory |
  Permission.SendMessages |
  Permission.SendMessagesInThreads |
  Permission.EmbedLinks |
  Permission.AttachFiles |
  Permission.AddReactions;

/** https://discord.com/developers/docs/topics/oauth2#bot-authorization-flow */
const inviteLinkOf = (applicationId: string): string =>
  `https://discord.com/oauth2/authorize?client_id=${applicationId}&scope=bot+applications.commands&permissions=${INVITE_PERMISSIONS}`;

/**
 * Warns of what keeps a bot silent although it runs well. `doctor` and `start` both print these. `get` requests a path
 * of Discord's API.
 */
export async function checkInstallation(
  { id, interactions_endpoint_url: endpoint }: APIApplication,
  get: <Body>(path: string) => Promise<Body>,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  // https://discord.com/developers/docs/interactions/receiving-and-responding#receiving-an-interaction
  if (endpoint) {
    const text =
      'Discord sends every command to the Interactions Endpoint URL, so none arrives here. ' +
      `Clear that field at https://discord.com/developers/applications/${id}/information`;
    findings.push(finding('Commands', 'warn', text));
  }
  // The application's own count of guilds is only approximate.
  const guilds = await get<unknown[]>('/users/@me/guilds?limit=1');
  if (guilds.length === 0) {
    findings.push(finding('Guilds', 'warn', `The bot is in no guild yet. Invite it: ${inviteLinkOf(id)}`));
  }
  return findings;
}
