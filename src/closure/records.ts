/** Encoding and decoding of whole lists of records. */
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";
import { BLOCK_BYTES } from "./tags.js";
import { ValueSpace, type Definitions } from "./value-space.js";

interface Records {
  blocks: Uint8Array[];
  classes: Definitions;
}

export function encodeRecords(values: Iterable<unknown>, space = new ValueSpace()): Records {
  const encoder = new Encoder(space, {});
  const blocks: Uint8Array[] = [];
  for (const value of values) {
    encoder.write(value);
    if (encoder.size >= BLOCK_BYTES) blocks.push(new Uint8Array(encoder.finish()));
  }
  if (encoder.count > 0) blocks.push(new Uint8Array(encoder.finish()));
  return { blocks, classes: encoder.classes };
}

export function decodeRecords<T>({ blocks, classes }: Records, space = new ValueSpace(), into: T[] = []): T[] {
  space.learn(classes);
  const decoder = new Decoder(space);
  for (const block of blocks) {
    decoder.open(block);
    while (decoder.remaining > 0) into.push(decoder.read() as T);
  }
  return into;
}

/** Gives a fresh copy of an encoded value on each call, so that a callback may change it in place. */
export function copier<T>(encoded: Records, space = new ValueSpace()): () => T {
  const [first] = decodeRecords<T>(encoded, space);
  if (Object(first) !== first) return () => first;
  const decoder = new Decoder(space);
  return () => {
    decoder.open(encoded.blocks[0]);
    return decoder.read() as T;
  };
}
