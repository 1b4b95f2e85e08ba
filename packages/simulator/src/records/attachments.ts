import { extname } from 'node:path';
import type { APIAttachment } from 'discord-api-types/v10';
import type { Snowflakes } from '../world/snowflakes.ts';
import type { UploadedFile } from './feed.ts';

/** A file that a person uploads. */
export interface Upload {
  readonly name: string;
  readonly content: string | Uint8Array;
  /** By default it follows from the name's extension. */
  readonly contentType?: string | undefined;
}

export type StoredFile = Omit<UploadedFile, 'field'>;

const MAX_FILES = 5000;
const MAX_BYTES = 64 * 2 ** 20;
/** The size of a file that a test gives only by its name. */
const PLACEHOLDER_BYTES = 1024;
const UNKNOWN_TYPE = 'application/octet-stream';
const CONTENT_TYPES: Readonly<Record<string, string>> = {
  '.gif': 'image/gif',
  '.jpeg': 'image/jpeg',
  '.jpg': 'image/jpeg',
  '.json': 'application/json',
  '.pdf': 'application/pdf',
  '.png': 'image/png',
  '.txt': 'text/plain',
  '.webp': 'image/webp',
};
/** Captures the id in the path of an attachment's URL. */
const ATTACHMENT_PATH = /^\/attachments\/(\d+)\//;

/** Stands in for Discord's CDN. It keeps the latest uploaded files, and gives each a URL on the simulator. */
export class Attachments {
  /** The simulator's origin, which is known once it listens. */
  origin = '';
  readonly #ids: Snowflakes;
  readonly #files = new Map<string, StoredFile>();
  #bytes = 0;

  constructor(ids: Snowflakes) {
    this.#ids = ids;
  }

  /** Returns the file of the attachment with this id, unless newer files have replaced it. */
  get(id: string): StoredFile | undefined {
    return this.#files.get(id);
  }

  /** Returns the file that the path of a request names. */
  at(path: string): StoredFile | undefined {
    return this.get(ATTACHMENT_PATH.exec(path)?.[1] ?? '');
  }

  add({ name, bytes, contentType: given }: StoredFile): APIAttachment {
    const id = this.#ids.next();
    const contentType =
      given && given !== UNKNOWN_TYPE ? given : (CONTENT_TYPES[extname(name).toLowerCase()] ?? UNKNOWN_TYPE);
    this.#files.set(id, { name, bytes, contentType });
    this.#bytes += bytes.length;
    for (const [oldestId, oldest] of this.#files) {
      if (this.#files.size <= MAX_FILES && this.#bytes <= MAX_BYTES) break;
      this.#files.delete(oldestId);
      this.#bytes -= oldest.bytes.length;
    }
    const url = `${this.origin}/attachments/${id}/${encodeURIComponent(name)}`;
    return { id, filename: name, size: bytes.length, content_type: contentType, url, proxy_url: url };
  }

  /** Adds a person's file. A string is the name of a file whose content does not matter. */
  upload(file: string | Upload): APIAttachment {
    if (typeof file === 'string') return this.upload({ name: file, content: Buffer.alloc(PLACEHOLDER_BYTES) });
    return this.add({ name: file.name, bytes: Buffer.from(file.content), contentType: file.contentType ?? '' });
  }
}
