import { type APIActionRowComponent, type APIButtonComponentWithCustomId, ComponentType } from 'discord-api-types/v10';

/** The `components` of a message that has one row of buttons. */
export function buttons(
  ...row: Omit<APIButtonComponentWithCustomId, 'type'>[]
): APIActionRowComponent<APIButtonComponentWithCustomId>[] {
  return [
    { type: ComponentType.ActionRow, components: row.map((button) => ({ type: ComponentType.Button, ...button })) },
  ];
}
