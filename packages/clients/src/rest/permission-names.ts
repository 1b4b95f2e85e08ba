import { BitwisePermissionFlags } from '@discordeno/types';
import { PermissionFlagsBits } from 'discord-api-types/v10';

/** A permission as Discord's documentation writes it (`PIN_MESSAGES`), or as discord-api-types does (`PinMessages`). */
type PermissionName =
  | keyof typeof BitwisePermissionFlags
  | 'BYPASS_SLOWMODE'
  | 'PIN_MESSAGES'
  | 'SET_VOICE_CHANNEL_STATUS'
  | keyof typeof PermissionFlagsBits;

/** Names of permissions, or their bits. */
export type PermissionsInput = readonly (PermissionName | bigint)[] | bigint | string;

const withoutCase = (name: string): string => name.replaceAll('_', '').toLowerCase();

const BIT_BY_NAME: ReadonlyMap<string, bigint> = new Map(
  Object.entries({ ...BitwisePermissionFlags, ...PermissionFlagsBits }).map(([name, bit]) => [withoutCase(name), bit]),
);

/** Returns the bits of a list of permissions, as the decimal string that Discord reads. */
export function permissionBits(names: readonly (string | bigint)[]): string {
  let bits = 0n;
  for (const name of names) {
    const bit = typeof name === 'bigint' ? name : BIT_BY_NAME.get(withoutCase(name));
    if (bit === undefined) {
      throw new TypeError(`"${name}" is not a permission. Use names such as SEND_MESSAGES, or the bits as a string.`);
    }
    bits |= bit;
  }
  return bits.toString();
}
