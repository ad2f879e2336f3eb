import { expect, test } from "vitest";
import { checkedContent, checksumOf, portableCrc32, trailerOf } from "../../dist/io/checksum.js";

test.each([checksumOf, portableCrc32])("%o is CRC-32, also when taken in pieces", (crc) => {
  const pieces = ["1234", "", "56789"].map((text) => Buffer.from(text));
  expect(pieces.reduce((before, piece) => crc(piece, before), 0)).toBe(0xcbf43926);
});

test("any flipped bit is noticed, in the content or in its checksum", () => {
  const content = Buffer.from("records");
  const stored = Buffer.concat([content, trailerOf(checksumOf(content))]);
  expect(checkedContent(stored)).toEqual(content);
  for (let bit = 0; bit < stored.length * 8; bit++) {
    const damaged = Buffer.from(stored);
    damaged[bit >> 3] ^= 1 << (bit % 8);
    expect(checkedContent(damaged)).toBeNull();
  }
});
