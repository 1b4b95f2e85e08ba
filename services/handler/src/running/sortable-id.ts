/**
 * The id of a stream entry has the form `<milliseconds>-<sequence>`. In a sortable id, both numbers are padded with
 * zeros, so that `<` compares ids in stream order.
 */
export type SortableId = string;

/** Each of the two numbers has 64 bits. */
const MAX_DIGITS = 20;
/** Higher than the sequence number of any real entry within one millisecond. */
const HIGH_SEQUENCE = 999_999_999;

export const toSortableId = (entryId: string): SortableId =>
  entryId.replace(/\d+/g, (digits) => digits.padStart(MAX_DIGITS, '0'));

export const toEntryId = (id: SortableId): string => id.replace(/\d+/g, (digits) => String(BigInt(digits)));

/** The last id of the millisecond before `timeMs`. A read that starts after it returns every entry from `timeMs` on. */
export const idJustBefore = (timeMs: number): SortableId => toSortableId(`${Math.floor(timeMs) - 1}-${HIGH_SEQUENCE}`);

export const laterId = (a: SortableId, b: SortableId): SortableId => (a > b ? a : b);
