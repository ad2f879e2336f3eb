/** Reads a byte range of a text file as blocks of whole lines. */
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import type * as MiniZlib from "minizlib";
import { errorCode, errorMessage, SparkError } from "../plan/errors.js";
import { decodeLines, encodingOf, HEAD_BYTES, isGzip } from "./encodings.js";
import { load } from "./lazy.js";

const CHUNK_BYTES = 64 * 1024;
/** Deflate can expand a thousandfold, so compressed input is fed in small pieces. */
const GZIP_CHUNK_BYTES = 16 * 1024;
/** Below V8's limit on the length of a string. */
const MAX_LINE_BYTES = 500 * 1024 * 1024;
const LF = 10;
const CR = 13;

function open(path: string): number {
  try {
    return openSync(path, "r");
  } catch (error) {
    throw new SparkError(
      `Can't read ${path}: ${errorCode(error) === "EACCES" ? "permission denied" : errorMessage(error)}`,
    );
  }
}

function readAt(fd: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(fd, buffer, 0, length, position));
}

/** Where the first line that starts after `offset` starts. */
function lineStartAfter(fd: number, offset: number): number {
  for (let length = 1024; ; length = CHUNK_BYTES) {
    const bytes = readAt(fd, offset, length);
    if (bytes.length === 0) return offset;
    const found = [bytes.indexOf(LF), bytes.indexOf(CR)].filter((at) => at >= 0);
    if (found.length > 0) {
      const at = Math.min(...found);
      const isPair = bytes[at] === CR && readAt(fd, offset + at + 1, 1)[0] === LF;
      return offset + at + (isPair ? 2 : 1);
    }
    offset += bytes.length;
  }
}

function* gunzipped(chunks: Iterable<Buffer>, path: string): Generator<Buffer> {
  const gunzip = new (load<typeof MiniZlib>("minizlib").Gunzip)({});
  const output: Buffer[] = [];
  gunzip.on("data", (data: Buffer) => void output.push(data));
  gunzip.on("error", (error) => {
    throw new SparkError(`${path} is a damaged or cut-off gzip file: ${errorMessage(error)}`);
  });
  for (const chunk of chunks) {
    gunzip.write(chunk);
    if (output.length > 0) yield Buffer.concat(output.splice(0));
  }
  gunzip.end();
  yield* output;
}

/** Turns other encodings into UTF-8, so that one splitter serves all. */
function* asUtf8(
  chunks: Iterable<Buffer>,
  path: string,
  given: string | null,
  converts: () => void,
): Generator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | null | undefined;
  for (const chunk of chunks) {
    if (decoder === undefined) {
      const found = encodingOf(chunk, path);
      const encoding = given === null || (found !== "utf-8" && given.startsWith("utf-16")) ? found : given;
      decoder = encoding === "utf-8" ? null : new TextDecoder(encoding);
      if (decoder) converts();
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
  if (decoder) yield Buffer.from(decoder.decode());
}

/** Each line of blocks of whole lines, and what ended it. */
export function* linesIn(blocks: Iterable<string>): Generator<[line: string, end: string]> {
  for (const block of blocks)
    for (const [, line, end] of block.matchAll(/(?!$)([^\r\n]*)(\r\n?|\n|$)/g)) yield [line, end];
}

export class TextRange {
  /** Bytes of the file that have been read. */
  bytesRead = 0;
  private readonly fd: number;
  private readonly from: number = 0;
  private readonly to: number = 0;
  private readonly compressed: boolean;
  /** Whether what has been read was UTF-8, and compressed only if its name says so. */
  isPlain: boolean;

  /** A file that is compressed or must be converted can't be entered in the middle: all of it belongs to the range that starts at 0. */
  constructor(
    readonly path: string,
    start: number,
    end: number,
    private readonly report: (notice: string) => void,
    /** As `encodingNamed` gives it; null works it out. */
    private readonly encoding: string | null = null,
  ) {
    this.fd = open(path);
    try {
      const { size } = fstatSync(this.fd);
      if (size < end) throw new SparkError(`${path} has shrunk since it was listed. Read it again.`);
      const head = readAt(this.fd, 0, HEAD_BYTES);
      this.compressed = isGzip(head);
      this.isPlain = this.compressed === path.endsWith(".gz");
      if (this.compressed || encodingOf(head, path) !== "utf-8" || (encoding ?? "utf-8") !== "utf-8") {
        this.to = start === 0 ? size : 0;
      } else {
        this.from = start === 0 ? 0 : lineStartAfter(this.fd, start);
        this.to = lineStartAfter(this.fd, end);
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  static isCompressed(path: string): boolean {
    const fd = open(path);
    try {
      return isGzip(readAt(fd, 0, 2));
    } finally {
      closeSync(fd);
    }
  }

  /** The bytes of a whole file, unpacked. */
  static *bytesOf(path: string): Generator<Buffer> {
    const fd = open(path);
    try {
      const isPacked = isGzip(readAt(fd, 0, 2));
      const chunks = function* (): Generator<Buffer> {
        for (let at = 0, chunk; (chunk = readAt(fd, at, GZIP_CHUNK_BYTES)).length > 0; at += chunk.length) yield chunk;
      };
      yield* isPacked ? gunzipped(chunks(), path) : chunks();
    } finally {
      closeSync(fd);
    }
  }

  private *chunks(from: number, to: number): Generator<Buffer> {
    for (let at = from; at < to;) {
      const bytes = readAt(this.fd, at, Math.min(to - at, this.compressed ? GZIP_CHUNK_BYTES : CHUNK_BYTES));
      if (bytes.length === 0) throw new SparkError(`${this.path} shrank while it was being read.`);
      // Reading the start of a line twice is cheaper than joining it to the next chunk.
      const lineEnd = at === 0 || this.compressed ? -1 : bytes.lastIndexOf(LF);
      const chunk = lineEnd > bytes.length / 2 ? bytes.subarray(0, lineEnd + 1) : bytes;

      at += chunk.length;
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }

  /** Text that ends at the end of a line or of the range, with line ends as they are in the file. */
  *blocks({
    from = this.from,
    to = this.to,
    maxLineBytes = MAX_LINE_BYTES,
    cutsAtCommas = false,
  } = {}): Generator<string> {
    let chunks = this.chunks(from, to);
    if (this.compressed && to > 0) chunks = gunzipped(chunks, this.path);
    if (from === 0) chunks = asUtf8(chunks, this.path, this.encoding, () => (this.isPlain = false));
    let atStart = from === 0;
    let held: Buffer[] = [];
    let heldBytes = 0;
    const decode = (parts: Buffer[]): string => {
      let bytes = parts.length === 1 ? parts[0] : Buffer.concat(parts);
      if (atStart && bytes.toString("hex", 0, 3) === "efbbbf") bytes = bytes.subarray(3);
      atStart = false;
      return decodeLines(bytes, (problem) => ((this.isPlain = false), this.report(`${this.path} ${problem}.`)));
    };
    for (const chunk of chunks) {
      // A CR at the very end may be half of a CRLF.
      const cut =
        chunk.lastIndexOf(LF) + 1 ||
        chunk.subarray(0, -1).lastIndexOf(CR) + 1 ||
        (cutsAtCommas ? chunk.lastIndexOf(",") + 1 : 0);
      if (cut > 0) {
        const text = decode([...held, chunk.subarray(0, cut)]);
        held = [];
        heldBytes = 0;
        yield text;
      }
      if (cut < chunk.length) held.push(chunk.subarray(cut));
      heldBytes += chunk.length - cut;
      if (heldBytes > maxLineBytes)
        throw new SparkError(`${this.path} has a line longer than ${maxLineBytes / 2 ** 20} MB.`);
    }
    if (heldBytes > 0) yield decode(held);
  }

  /** How many lines of the file come before this range. It reads them, so it is only for error messages. */
  linesBefore(): number {
    let lines = 0;
    for (const text of this.blocks({ from: 0, to: this.from })) lines += text.match(/\r\n?|\n/g)?.length ?? 0;
    return lines;
  }

  /** Each line of the file before this range, and what ended it. */
  *linesAbove(): Generator<[line: string, end: string]> {
    const { bytesRead } = this;
    try {
      yield* linesIn(this.blocks({ from: 0, to: this.from }));
    } finally {
      this.bytesRead = bytesRead;
    }
  }

  close(): void {
    closeSync(this.fd);
  }
}
