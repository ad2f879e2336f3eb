/**
 * The container of an object file: the magic text, a version (4 bytes), then sections. A section is a kind (1 byte),
 * a length (4), the first 4 bytes of its content's SHA-1, and the content. Numbers are little-endian.
 */
import { createHash } from "node:crypto";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { SparkError } from "../plan/errors.js";
import { OBJECT_FILE_MAGIC } from "./encodings.js";
import type { FileWriter } from "./file-writer.js";

const VERSION = 1;
const SECTION_HEADER = 9;

/** Class definitions come before the first block that mentions them. */
export const Section = { end: 0, block: 1, classes: 2 } as const;

const checksum = (content: Uint8Array): number => createHash("sha1").update(content).digest().readUInt32LE(0);

export function startObjectFile(writer: FileWriter): void {
  const version = Buffer.alloc(4);
  version.writeUInt32LE(VERSION);
  writer.write(Buffer.concat([Buffer.from(OBJECT_FILE_MAGIC), version]));
}

export function writeSection(writer: FileWriter, kind: number, content: Uint8Array): void {
  const header = Buffer.alloc(SECTION_HEADER);
  header[0] = kind;
  header.writeUInt32LE(content.length, 1);
  header.writeUInt32LE(checksum(content), 5);
  writer.write(header);
  writer.write(content);
}

export function* readSections(path: string): Generator<[kind: number, content: Buffer]> {
  const fd = openSync(path, "r");
  try {
    let left = fstatSync(fd).size;
    const read = (length: number): Buffer => {
      if (length > left) throw new SparkError(`The object file ${path} is cut short.`);
      const bytes = Buffer.allocUnsafeSlow(length);
      left -= readSync(fd, bytes);
      return bytes;
    };
    if (read(Math.min(left, OBJECT_FILE_MAGIC.length)).toString() !== OBJECT_FILE_MAGIC)
      throw new SparkError(`${path} is not an object file. sc.objectFile reads what saveAsObjectFile wrote.`);
    const version = read(4).readUInt32LE(0);
    if (version !== VERSION)
      throw new SparkError(
        `${path} has object file version ${version}; this sparkts reads ${VERSION}. Upgrade sparkts.`,
      );
    for (;;) {
      const header = read(SECTION_HEADER);
      const content = read(header.readUInt32LE(1));
      const isEnd = header[0] === Section.end;
      if (checksum(content) !== header.readUInt32LE(5) || header[0] > Section.classes || (isEnd && left > 0))
        throw new SparkError(`The object file ${path} is damaged.`);
      if (isEnd) return;
      yield [header[0], content];
    }
  } finally {
    closeSync(fd);
  }
}
