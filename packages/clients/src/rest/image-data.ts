import { readStream } from './files.ts';

/** Discord refuses a larger avatar or banner. */
const MAX_IMAGE_BYTES = 10 * 1024 * 1024;
const DOWNLOAD_TIMEOUT_MS = 30_000;

/**
 * Downloads an image as the data URI that Discord takes: https://discord.com/developers/docs/reference#image-data
 * A data URI is returned as it is, and so is a missing value.
 */
export async function toImageData(url: string | null | undefined): Promise<string | null | undefined> {
  if (!url || url.startsWith('data:')) return url;
  if (!URL.canParse(url)) throw new TypeError('An image must be a URL or a data URI.');
  const response = await fetch(url, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) });
  // The rest of the URL may hold a signature, so errors name only the host.
  const { host, pathname } = new URL(url);
  if (!response.ok || !response.body) {
    await response.body?.cancel();
    throw new Error(`The image could not be downloaded: ${host} answered ${response.status}.`);
  }
  const image = await readStream(response.body, MAX_IMAGE_BYTES, `The image from ${host}`);
  const statedType = response.headers.get('content-type')?.match(/^image\/[\w+.-]+/)?.[0];
  const type = statedType ?? `image/${pathname.split('.').at(-1)}`;
  return `data:${type};base64,${Buffer.from(await image.arrayBuffer()).toString('base64')}`;
}
