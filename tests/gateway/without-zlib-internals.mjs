// Loaded with `--import`, this imitates a release of Node whose zlib streams lack the private `writeSync` method.
import zlib from 'node:zlib';

const { createInflate } = zlib;
Object.defineProperty(zlib, 'createInflate', {
  value(options) {
    const stream = createInflate(options);
    stream._handle.writeSync = undefined;
    return stream;
  },
});
