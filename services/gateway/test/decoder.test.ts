import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createDecoder, type DecoderMode } from '../src/frames/create-decoder.ts';
import { MAX_PAYLOAD_BYTES, type StreamCompression } from '../src/frames/decoder.ts';
import { FrameError } from '../src/frames/frame-error.ts';
import { selectDecoderMode } from '../src/frames/select-decoder-mode.ts';
import { SHARED_OUTPUT_BYTES } from '../src/frames/sync-decoder.ts';
import { compress, hasZstd } from './compress.ts';

const MODES = ['sync', 'async'] as const;
const CORRUPT = Buffer.from('ffffffffffffffff0000ffff', 'hex');
const LARGE = [
  'hello',
  'x'.repeat(SHARED_OUTPUT_BYTES),
  'é😀'.repeat(200_000),
  'y'.repeat(SHARED_OUTPUT_BYTES - 1),
  'bye',
];
const numbered = (count: number) => Array.from({ length: count }, (_, index) => `{"s":${index}}`);

/** Pushes all messages at once. `done` resolves with the payloads, or rejects with the decoder's error. */
function startDecoding(
  compression: StreamCompression,
  mode: DecoderMode,
  messages: readonly Buffer[],
  onPayload = (_text: string) => {},
) {
  const payloads: string[] = [];
  const backlogChanges: boolean[] = [];
  let fail = (_error: Error) => {};
  let hasFailed = false;
  const decoder = createDecoder(compression, mode, {
    onPayload(bytes, length) {
      const text = bytes.toString('utf8', 0, length);
      payloads.push(text);
      onPayload(text);
    },
    onError(error) {
      hasFailed = true;
      decoder.close();
      fail(error);
    },
    onBacklog: (isFull) => backlogChanges.push(isFull),
  });
  const done = new Promise<string[]>((resolve, reject) => {
    fail = reject;
    for (const message of messages) if (!hasFailed) decoder.push(message);
    decoder.afterDelivery(() => resolve(payloads));
  }).finally(() => decoder.close());
  return { decoder, payloads, backlogChanges, done };
}

describe.for(MODES)('the %s decoder', (mode) => {
  test('reads a zlib stream that is split anywhere, also inside its suffix', async () => {
    const split = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 60 })), { maxLength: 4 });
    const sends = fc.array(fc.tuple(fc.string({ minLength: 1, unit: 'grapheme' }), split), { minLength: 1 });
    const property = fc.asyncProperty(sends, async (list) => {
      const payloads = list.map(([payload]) => payload);
      const messages = (await compress('zlib-stream', payloads)).flatMap((message, index) => {
        const cuts = (list[index]?.[1] ?? [])
          .map((fromEnd) => Math.max(0, message.length - fromEnd))
          .sort((a, b) => a - b);
        return [0, ...cuts].map((start, at) => message.subarray(start, cuts[at]));
      });
      expect(await startDecoding('zlib-stream', mode, messages).done).toEqual(payloads);
    });
    await fc.assert(property, { seed: 6, numRuns: 150 });
  });

  test('refuses data after the end of a zlib stream', async () => {
    const messages = [zlib.deflateSync('hello'), ...(await compress('zlib-stream', ['more']))];
    await expect(startDecoding('zlib-stream', mode, messages).done).rejects.toThrow('corrupt');
  });
});

for (const compression of ['zlib-stream', 'zstd-stream'] as const) {
  describe.skipIf(compression === 'zstd-stream' && !hasZstd)(compression, () => {
    describe.for(MODES)('the %s decoder', (mode) => {
      test('decodes payloads around the size of the shared buffer', async () => {
        const decoded = await startDecoding(compression, mode, await compress(compression, LARGE)).done;
        expect(decoded.map((text, index) => text === LARGE[index])).toEqual(LARGE.map(() => true));
      });

      test('delivers a burst in order, and reports a backlog only if it has one', async () => {
        const payloads = numbered(1_100);
        const { done, backlogChanges } = startDecoding(compression, mode, await compress(compression, payloads));
        expect(await done).toEqual(payloads);
        expect(backlogChanges).toEqual(mode === 'async' ? [true, false] : []);
      });

      test('delivers what came before a corrupt message, and nothing after it', async () => {
        const messages = (await compress(compression, ['hello', 'bye'])).toSpliced(1, 0, CORRUPT);
        const { done, payloads } = startDecoding(compression, mode, messages);
        await expect(done).rejects.toThrow(FrameError);
        expect(payloads).toEqual(['hello']);
      });

      test('refuses a payload above the size limit', async () => {
        const messages = await compress(compression, [Buffer.alloc(MAX_PAYLOAD_BYTES + 1)]);
        await expect(startDecoding(compression, mode, messages).done).rejects.toThrow('larger than 64 MiB');
      });

      test('reports a FrameError from its listener, and stops there', async () => {
        const messages = await compress(compression, ['a', 'b', 'c']);
        const { done, payloads } = startDecoding(compression, mode, messages, (text) => {
          if (text === 'b') throw new FrameError('not JSON');
        });
        await expect(done).rejects.toThrow('not JSON');
        expect(payloads).toEqual(['a', 'b']);
      });

      test('delivers nothing after it is closed, while the next decoder works', async () => {
        const messages = await compress(compression, numbered(50));
        const old = startDecoding(compression, mode, messages);
        const deliveredBeforeClose = old.payloads.length;
        old.decoder.close();
        expect(await startDecoding(compression, mode, messages).done).toEqual(numbered(50));
        expect(old.payloads).toHaveLength(deliveredBeforeClose);
      });
    });

    describe('the check at start-up', () => {
      /** Damages the private members of every decompressor that is created during this test. */
      function damageInternals(damage: (stream) => void) {
        const name = compression === 'zlib-stream' ? 'createInflate' : 'createZstdDecompress';
        const create = zlib[name];
        const value = (options: object) => {
          const stream = create(options);
          damage(stream);
          return stream;
        };
        Object.defineProperty(zlib, name, { value });
        onTestFinished(() => void Object.defineProperty(zlib, name, { value: create }));
      }

      test('selects the fast decoder on this Node, without a warning', () => {
        const warn = vi.fn();
        expect(selectDecoderMode(compression, { warn })).toBe('sync');
        expect(warn).not.toHaveBeenCalled();
      });

      test.for([
        ['writeSync is missing', (stream) => Object.assign(stream._handle, { writeSync: undefined })],
        ['writeSync does nothing', (stream) => Object.assign(stream._handle, { writeSync() {} })],
        ['_writeState is missing', (stream) => Object.assign(stream, { _writeState: undefined })],
        [
          'the output is wrong',
          ({ _handle: handle }) => {
            const { writeSync } = handle;
            handle.writeSync = (flush, input, offset, length, output, ...range) => {
              writeSync.call(handle, flush, input, offset, length, output, ...range);
              output[0] ^= 1;
            };
          },
        ],
        [
          'corrupt input goes unnoticed',
          (stream) => {
            stream._handle.onerror = () => stream._writeState.set([SHARED_OUTPUT_BYTES, 0]);
          },
        ],
      ] as const)('selects the fallback with one warning when %s', ([, damage]) => {
        damageInternals(damage);
        const warn = vi.fn();
        expect(selectDecoderMode(compression, { warn })).toBe('async');
        expect(warn).toHaveBeenCalledOnce();
      });
    });
  });
}
