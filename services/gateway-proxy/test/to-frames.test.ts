import { expect, test } from 'vitest';
import { Receiver } from 'ws';
import { toFrames } from '../src/socket/to-frames.ts';

test('`ws` reads back text and binary frames of every length class', async () => {
  const texts = [0, 125, 126, 65_535, 65_536].map((length) => 'x'.repeat(length)).concat('ü🙂'.repeat(30));
  const messages = [...texts, ...texts.map((text) => Buffer.from(text))];
  const received = [];
  const receiver = new Receiver().on('message', (data, isBinary) => received.push(isBinary ? data : String(data)));
  await new Promise((resolve) => receiver.end(toFrames(messages), resolve));
  expect(received).toEqual(messages);
});
