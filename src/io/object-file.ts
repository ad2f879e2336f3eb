/**
 * The container of an object file: the magic text, a version (4 bytes), then sections. A section is a kind (1 byte),
 * a length (4), a checksum (4), and the content. Numbers are little-endian.
 *
 * The checksum is the CRC-32 of the kind, length and content of every section so far, so it also shows a section that is
 * missing or out of place. In version 1 it is the first 4 bytes of the SHA-1 of the content alone.
 */
import { createHash } from "node:crypto";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { SparkError } from "../plan/errors.js";
import { CHECKSUM_BYTES, checksumOf } from "./checksum.js";
import { OBJECT_FILE_MAGIC } from "./encodings.js";
import type { FileWriter } from "./file-writer.js";

const VERSION = 2;
const CHECKSUM_AT = 5;
const SECTION_HEADER = CHECKSUM_AT + CHECKSUM_BYTES;
const REMEDY = "Copy it again from its source, or save the records again.";

/** Class definitions come before the first block that mentions them. */
export const Section = { end: 0, block: 1, classes: 2 } as const;

const nextChecksum = (header: Buffer, content: Uint8Array, before: number): number =>
  checksumOf(content, checksumOf(header.subarray(0, CHECKSUM_AT), before));

export class ObjectFileWriter {
  private checksum = 0;

  constructor(private readonly file: FileWriter) {
    const version = Buffer.alloc(4);
    version.writeUInt32LE(VERSION);
    file.write(Buffer.concat([Buffer.from(OBJECT_FILE_MAGIC), version]));
  }

  write(kind: number, content: Uint8Array): void {
    const header = Buffer.alloc(SECTION_HEADER);
    header[0] = kind;
    header.writeUInt32LE(content.length, 1);
    this.checksum = nextChecksum(header, content, this.checksum);
    header.writeUInt32LE(this.checksum, CHECKSUM_AT);
    this.file.write(header);
    this.file.write(content);
  }

  finish(): void {
    this.write(Section.end, new Uint8Array());
    this.file.finish();
  }
}

/** A block starts with its number of records, which is less than its length. V8's header reads as a far larger one. */
function kindOfContent(content: Buffer): number {
  if (content.length < 4) return Section.end;
  return content.readUInt32LE(0) < content.length ? Section.block : Section.classes;
}

/** Its checksum leaves out the kind, so that is checked against the content. */
function isWholeInVersion1(header: Buffer, content: Buffer): boolean {
  const checksum = createHash("sha1").update(content).digest().readUInt32LE(0);
  return checksum === header.readUInt32LE(CHECKSUM_AT) && header[0] === kindOfContent(content);
}

export function* readSections(path: string): Generator<[kind: number, content: Buffer]> {
  const fd = openSync(path, "r");
  try {
    let left = fstatSync(fd).size;
    const cutShort = (): SparkError => new SparkError(`The object file ${path} is cut short. ${REMEDY}`);
    const read = (length: number): Buffer => {
      if (length > left) throw cutShort();
      const bytes = Buffer.allocUnsafeSlow(length);
      if (readSync(fd, bytes) < length) throw cutShort();
      left -= length;
      return bytes;
    };
    if (read(Math.min(left, OBJECT_FILE_MAGIC.length)).toString() !== OBJECT_FILE_MAGIC)
      throw new SparkError(`${path} is not an object file. sc.objectFile reads what saveAsObjectFile wrote.`);
    const version = read(4).readUInt32LE(0);
    if (version < 1 || version > VERSION)
      throw new SparkError(
        `${path} has object file version ${version}; this sparkts reads 1 to ${VERSION}. Upgrade sparkts.`,
      );
    let checksum = 0;
    for (;;) {
      const header = read(SECTION_HEADER);
      const content = read(header.readUInt32LE(1));
      checksum = nextChecksum(header, content, checksum);
      const isWhole =
        version === 1 ? isWholeInVersion1(header, content) : checksum === header.readUInt32LE(CHECKSUM_AT);
      const isEnd = header[0] === Section.end;
      if (!isWhole || header[0] > Section.classes || (isEnd && left > 0))
        throw new SparkError(`The object file ${path} is damaged. ${REMEDY}`);
      if (isEnd) return;
      yield [header[0], content];
    }
  } finally {
    closeSync(fd);
  }
}
