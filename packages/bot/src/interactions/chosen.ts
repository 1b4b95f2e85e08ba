import type {
  APIAttachment,
  APIInteractionDataResolvedChannel,
  APIInteractionDataResolvedGuildMember,
  APIRole,
  APIUser,
} from 'discord-api-types/v10';

/** A user that an option or a right-click names. `member` is set if the user is in the guild. */
export type ResolvedUser = APIUser & { readonly member: APIInteractionDataResolvedGuildMember | undefined };

/** The objects that the user chose in a select or an upload field, in the order of its values. */
export interface Chosen {
  readonly users: readonly ResolvedUser[];
  readonly roles: readonly APIRole[];
  readonly channels: readonly APIInteractionDataResolvedChannel[];
  readonly attachments: readonly APIAttachment[];
}
