/** The id of a stream entry with both of its numbers padded with zeros, so that `<` compares ids in stream order. */
export type SortableId = string;

/** Each of the two numbers has 64 bits. */
const MAX_DIGITS = 20;
/** Higher than the sequence number of any real entry within one millisecond. */
const HIGH_SEQUENCE = 999_999_999;

export const toSortableId = (entryId: string): SortableId =>
  entryId.replace(/\d+/g, (digits) => digits.padStart(MAX_DIGITS, '0'));

export const toEntryId = (id: SortableId): string => id.replace(/\d+/g, (digits) => String(BigInt(digits)));

/** A read that starts after this id returns every entry from the given Redis time on. */
export const idJustBefore = (timeMs: number): SortableId => toSortableId(`${Math.floor(timeMs) - 1}-${HIGH_SEQUENCE}`);

export const laterId = (a: SortableId, b: SortableId): SortableId => (a > b ? a : b);
