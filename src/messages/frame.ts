// A text message as RFC 6455 frames it, in one buffer. `ws` writes the header and the text apart, which is slower.
// The two can share a connection, since we never compress, and `ws` writes each of its frames whole.

const FINAL_TEXT = 0x81;
/** In place of a length, these say that it follows in two bytes, or in eight. */
const [MEDIUM, LARGE] = [126, 127];

export function frameText(text: string): Buffer {
  const length = Buffer.byteLength(text);
  const start = length < MEDIUM ? 2 : length < 2 ** 16 ? 4 : 10;
  const frame = Buffer.allocUnsafe(start + length);
  frame[0] = FINAL_TEXT;
  frame[1] = start === 2 ? length : start === 4 ? MEDIUM : LARGE;
  if (start === 4) frame.writeUInt16BE(length, 2);
  if (start === 10) frame.writeBigUInt64BE(BigInt(length), 2);
  frame.write(text, start);
  return frame;
}
