import type { Simulator } from '@shardyard/simulator';
import type { RequestHandler } from 'express';

/** These types cannot run a script, as HTML and SVG can. */
const SHOWN_TYPES = ['image/gif', 'image/jpeg', 'image/png', 'image/webp'];

/** Handles `GET /attachments/:id`, which gives the page an uploaded file. Any file but an image is only a download. */
export function attachmentRoute({ attachments }: Simulator): RequestHandler<{ id: string }> {
  return (request, response) => {
    const file = attachments.get(request.params.id);
    if (!file) response.status(404).type('text').send('The simulator no longer has that file.');
    else if (SHOWN_TYPES.includes(file.contentType)) response.type(file.contentType).send(file.bytes);
    else response.attachment(file.name).type('application/octet-stream').send(file.bytes);
  };
}
