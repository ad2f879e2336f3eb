/** Files of encoded records: shuffle output, cached partitions and spills. Each block is followed by its checksum. */
import { closeSync, openSync, readSync } from "node:fs";
import { Decoder } from "../closure/decoder.js";
import { Encoder } from "../closure/encoder.js";
import { BLOCK_BYTES } from "../closure/tags.js";
import { meansLoss } from "../io/checked-files.js";
import { CHECKSUM_BYTES, checkedContent, checksumOf, trailerOf } from "../io/checksum.js";
import { FileWriter } from "../io/file-writer.js";
import { SparkError } from "../plan/errors.js";
import type { ClassDefinitions } from "../plan/steps.js";
import { blocksIn, Counter, type BlockFile, type StoredBlocks } from "../plan/task.js";
import { END, type Cursor } from "./cursor.js";
import type { TaskRun } from "./task-run.js";

/** All of a writer's unfinished blocks together stay near this size. */
const BUFFERED_BYTES = 8 * 1024 * 1024;

/** An odd multiplier, which makes a digest depend on the order of its blocks. */
const DIGEST_FACTOR = 0x9e3779b1;

export class LostFileError extends SparkError {
  constructor(
    readonly file: string,
    remedy = "Check the disk, or set spark.local.dir to another place.",
  ) {
    super(`The temporary file ${file} is missing or damaged. ${remedy}`);
  }
}

/** Writes records to numbered buckets in one file. The file isn't made until it has something in it. */
export class BlockWriter {
  private readonly encoders: (Encoder | undefined)[];
  private readonly classes: ClassDefinitions = {};
  private readonly index: number[] = [];
  private readonly blockBytes: number;
  private writer: FileWriter | null = null;
  private records = 0;
  private digest = 0;

  constructor(
    private readonly run: TaskRun,
    private readonly file: string,
    buckets: number,
    private readonly counter: number | null,
  ) {
    this.encoders = new Array<Encoder | undefined>(buckets);
    this.blockBytes = Math.max(1024, Math.min(BLOCK_BYTES, BUFFERED_BYTES / buckets));
  }

  write(bucket: number, record: unknown): void {
    const encoder = (this.encoders[bucket] ??= new Encoder(this.run.space, this.classes));
    encoder.write(record);
    this.records++;
    if (encoder.size >= this.blockBytes) this.flush(bucket, encoder);
  }

  finish(): BlockFile {
    this.encoders.forEach((encoder, bucket) => {
      if (encoder && encoder.count > 0) this.flush(bucket, encoder);
    });
    this.encoders.length = 0;
    this.writer?.finish();
    return { file: this.file, index: this.index, digest: this.digest, records: this.records, classes: this.classes };
  }

  private flush(bucket: number, encoder: Encoder): void {
    if (!this.writer) {
      const writer = (this.writer = new FileWriter(this.file));
      this.run.defer(() => writer.close());
    }
    const block = encoder.finish();
    const checksum = checksumOf(block);
    const length = block.length + CHECKSUM_BYTES;
    this.index.push(bucket, this.writer.size, length);
    this.writer.write(block);
    this.writer.write(trailerOf(checksum));
    this.digest = Math.imul((this.digest + bucket) ^ checksum, DIGEST_FACTOR);
    if (this.counter !== null) this.run.counters[this.counter] += length;
  }
}

/** The records in the blocks that `nextBlock` gives. Input records are counted; spilled ones were counted before. */
export function decodeBlocks(run: TaskRun, nextBlock: () => Uint8Array | undefined, isInput: boolean): Cursor {
  const decoder = new Decoder(run.space);
  const { counters } = run;
  return () => {
    while (decoder.remaining === 0) {
      const block = nextBlock();
      if (!block) return END;
      decoder.open(block);
    }
    if (isInput) counters[Counter.recordsRead]++;
    return decoder.read();
  };
}

export function readStored(run: TaskRun, stored: StoredBlocks[], isInput: boolean, hasChecksums = true): Cursor {
  let [file, extent, fd] = [0, 0, -1];
  let close = (): void => {};
  const nextBlock = (): Uint8Array | undefined => {
    for (; file < stored.length && extent >= stored[file].extents.length; file++, extent = 0) close();
    if (file === stored.length) return undefined;
    const { file: path, extents } = stored[file];
    const block = Buffer.allocUnsafe(extents[extent + 1]);
    let content: Buffer | null = block;
    try {
      if (extent === 0) {
        const opened = (fd = openSync(path, "r"));
        close = run.defer(() => closeSync(opened));
      }
      if (readSync(fd, block, 0, block.length, extents[extent]) < block.length) content = null;
      else if (hasChecksums) content = checkedContent(block);
      if (!content) throw new LostFileError(path);
    } catch (error) {
      throw (run.fatal = meansLoss(error) ? new LostFileError(path) : (error as Error));
    }
    extent += 2;
    if (isInput) for (const counter of [Counter.bytesRead, Counter.storedBytes]) run.counters[counter] += block.length;
    return content;
  };
  return decodeBlocks(run, nextBlock, isInput);
}

/** Reads back one bucket of a file that this task wrote. */
export function readBucket(run: TaskRun, written: BlockFile, bucket: number): Cursor {
  return readStored(run, [blocksIn(written, (candidate) => candidate === bucket)], false);
}
