/** https://discord.com/developers/docs/components/reference#component-object-component-types */
export const COMPONENT = {
  actionRow: 1,
  button: 2,
  textInput: 4,
  userSelect: 5,
  roleSelect: 6,
  mentionableSelect: 7,
  channelSelect: 8,
  section: 9,
  textDisplay: 10,
  thumbnail: 11,
  mediaGallery: 12,
  file: 13,
  separator: 14,
  container: 17,
  fileUpload: 19,
  checkboxGroup: 22,
  checkbox: 23,
} as const;

export interface MediaItem {
  readonly media?: { readonly url: string };
  readonly description?: string | null;
}

/** The fields that this page reads from any kind of component. */
export interface Component extends MediaItem {
  readonly type: number;
  readonly custom_id?: string;
  readonly label?: string;
  readonly content?: string;
  readonly style?: number;
  readonly disabled?: boolean;
  readonly required?: boolean;
  readonly placeholder?: string;
  readonly value?: string;
  readonly default?: boolean;
  readonly min_length?: number;
  readonly max_length?: number;
  readonly max_values?: number;
  readonly emoji?: { readonly name?: string };
  readonly options?: readonly { readonly label: string; readonly value: string; readonly default?: boolean }[];
  readonly default_values?: readonly { readonly id: string }[];
  readonly components?: readonly Component[];
  readonly component?: Component;
  readonly accessory?: Component;
  readonly items?: readonly MediaItem[];
  readonly file?: { readonly url: string };
  readonly divider?: boolean;
  readonly accent_color?: number | null;
}
