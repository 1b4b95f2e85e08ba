// Draws images and files. The page loads only what was uploaded to the simulator, and never asks another site.
import type { APIAttachment } from 'discord-api-types/v10';
import { element } from './dom.ts';

const UPLOAD_SCHEME = 'attachment://';
/** Captures the id in the URL that the simulator gives an attachment. */
const SIMULATOR_URL = /^http:\/\/127\.0\.0\.1:\d+\/attachments\/(\d+)\//;
const IMAGE_TYPE = /^image\/(gif|jpeg|png|webp)$/;

/** The attachments of one message. It remembers which of them an embed or a component has shown. */
export class Media {
  readonly #attachments: readonly APIAttachment[];
  readonly #shown = new Set<APIAttachment>();

  constructor(attachments: readonly APIAttachment[]) {
    this.#attachments = attachments;
  }

  drawImage(url: string, description?: string | null): HTMLElement {
    const attachment = this.#take(url);
    const id = attachment?.id ?? SIMULATOR_URL.exec(url)?.[1];
    if (!id) return element('div', { className: 'unloaded muted', title: url }, `Image not loaded: ${url}`);
    return element('img', { src: `attachments/${id}`, alt: description ?? attachment?.filename ?? 'Image' });
  }

  drawFile(url: string): HTMLElement {
    const attachment = this.#take(url);
    if (!attachment) return element('div', { className: 'unloaded muted' }, `File not found: ${url}`);
    const link = element(
      'a',
      { href: `attachments/${attachment.id}`, download: attachment.filename },
      attachment.filename,
    );
    return element(
      'div',
      { className: 'file' },
      link,
      element('span', { className: 'muted' }, ` (${attachment.size} bytes)`),
    );
  }

  drawUnshown(): HTMLElement[] {
    return this.#attachments
      .filter((attachment) => !this.#shown.has(attachment))
      .map(({ url, content_type = '', description }) =>
        IMAGE_TYPE.test(content_type) ? this.drawImage(url, description) : this.drawFile(url),
      );
  }

  #take(url: string): APIAttachment | undefined {
    const found = this.#attachments.find(
      (attachment) => url === attachment.url || url === UPLOAD_SCHEME + attachment.filename,
    );
    if (found) this.#shown.add(found);
    return found;
  }
}
