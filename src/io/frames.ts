/** Messages on a pipe: a 4-byte length, then a value in V8's format. */
import { deserialize, serialize } from "node:v8";

export function encodeFrame(message: unknown): Buffer {
  const body = serialize(message);
  const frame = Buffer.allocUnsafe(4 + body.length);
  frame.writeUInt32LE(body.length);
  body.copy(frame, 4);
  return frame;
}

/** Returns a listener for a stream's chunks, which calls `receive` with each whole message. */
export function frameReader<T>(receive: (message: T) => void): (chunk: Buffer) => void {
  let chunks: Buffer[] = [];
  let size = 0;
  let needed = 4;
  return (chunk) => {
    chunks.push(chunk);
    size += chunk.length;
    if (size < needed) return;
    let bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks);
    while (bytes.length >= (needed = bytes.length < 4 ? 4 : 4 + bytes.readUInt32LE(0))) {
      // Byte arrays in the message are views of this copy, so they keep no more than their own frame alive.
      receive(deserialize(new Uint8Array(bytes.subarray(4, needed))) as T);
      bytes = bytes.subarray(needed);
    }
    chunks = bytes.length > 0 ? [bytes] : [];
    size = bytes.length;
  };
}
