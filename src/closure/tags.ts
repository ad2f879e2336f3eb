/**
 * The block format: a record count (4 bytes), then the records, each a tag and its payload. Lengths and integers are
 * LEB128; everything else is little-endian. Object files store blocks, so a change needs a new object file version.
 */
export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  natural: 4,
  negative: 5,
  double: 6,
  ascii: 7,
  utf8: 8,
  /** For text with lone surrogates, which UTF-8 can't hold. */
  utf16: 9,
  bigint: 10,
  pair: 11,
  array: 12,
  /** A class key (undefined for a plain object, null for no prototype) and property names, which get the block's next shape number; then the values. */
  newShape: 13,
  /** A shape number, then the values. */
  shaped: 14,
  /** Milliseconds; a fraction is the microseconds of a SQL timestamp. */
  date: 15,
  map: 16,
  valueMap: 17,
  set: 18,
  /** Anything else, as a captured graph. */
  graph: 19,
  bytes: 20,
  buffer: 21,
} as const;

export const HEADER_BYTES = 4;
/** The size at which writers end a block. */
export const BLOCK_BYTES = 64 * 1024;

export const recordsIn = (block: Uint8Array): number => new DataView(block.buffer, block.byteOffset).getUint32(0, true);
