/** CRC-32, by which a temporary file is known to hold what was written to it. */
import zlib from "node:zlib";

export const CHECKSUM_BYTES = 4;

const POLYNOMIAL = 0xedb88320;
let remainders: Uint32Array | undefined;

function remainderOf(byte: number): number {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? POLYNOMIAL ^ (remainder >>> 1) : remainder >>> 1;
  return remainder;
}

/** The same as `zlib.crc32`, which Node lacks before 20.15 and 22.2. */
export function portableCrc32(bytes: Uint8Array, before: number): number {
  const table = (remainders ??= Uint32Array.from({ length: 256 }, (_, byte) => remainderOf(byte)));
  let crc = ~before;
  for (let i = 0; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

const crc32 = (zlib as { crc32?: typeof portableCrc32 }).crc32 ?? portableCrc32;

/** To go on from earlier bytes, give their checksum as `before`. */
export function checksumOf(bytes: Uint8Array, before = 0): number {
  // zlib takes an empty buffer as a request for the initial value.
  return bytes.length === 0 ? before : crc32(bytes, before);
}

/** The bytes that follow some content in a file. */
export function trailerOf(checksum: number): Buffer {
  const trailer = Buffer.allocUnsafe(CHECKSUM_BYTES);
  trailer.writeUInt32LE(checksum);
  return trailer;
}

/** Takes the trailer off. Gives null if it doesn't match the content. */
export function checkedContent(bytes: Buffer): Buffer | null {
  const length = bytes.length - CHECKSUM_BYTES;
  if (length <= 0) return null;
  const content = bytes.subarray(0, length);
  return checksumOf(content) === bytes.readUInt32LE(length) ? content : null;
}
