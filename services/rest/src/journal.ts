export type NoteKind = 'route' | 'closed' | 'used' | 'line' | 'lane' | 'busy' | 'ban' | 'dead' | 'invalid';

export type NoteReader = (key: string, until: number, value: string) => void;

/** Facts that expire, which a successor or another replica must know. Nothing waits for a write. */
export interface Journal {
  /** Replaces the note of that kind and key. A time in the past removes it. */
  write(kind: NoteKind, key: string, until: number, value?: string): void;
  /** Gets the notes of other processes, perhaps more than once. One reader per kind. */
  read(kind: NoteKind, reader: NoteReader): void;
}

export const NO_JOURNAL: Journal = { write() {}, read() {} };
