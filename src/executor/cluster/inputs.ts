/** Points a task's slice at the files that the bridge has written Spark's rows to. */
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { encodingOf, HEAD_BYTES } from "../../io/encodings.js";
import type { InputFile } from "../../io/paths.js";
import { TextRange } from "../../io/text-file.js";
import { BLOCK_HEADER, type FedTask, type SparkTask, type StageWork } from "../../plan/cluster.js";
import { SparkError } from "../../plan/errors.js";
import { leavesOf, type FileSplit, type Input, type StoredBlocks } from "../../plan/task.js";

interface Block {
  file: string;
  piece: number;
  unit: number;
  bucket: number;
  position: number;
  offset: number;
  length: number;
}

/** The data of a key, in a file that is called what its original is. It is empty if the key had no rows. */
export function inputFile({ folder }: SparkTask, key: string, original: string): InputFile {
  const [spooled, own] = [join(folder, `input-${key}`), join(folder, `copy-${key}`)];
  const path = join(own, original.slice(original.lastIndexOf("/") + 1));
  if (mkdirSync(own, { recursive: true })) {
    if (existsSync(spooled)) renameSync(spooled, path);
    else writeFileSync(path, "");
  }
  return { path, size: statSync(path).size };
}

function* blocksOf(file: string): Generator<Block> {
  const fd = openSync(file, "r");
  const header = Buffer.alloc(BLOCK_HEADER);
  try {
    for (let at = 0, { size } = fstatSync(fd); at < size;) {
      readSync(fd, header, 0, BLOCK_HEADER, at);
      const [piece, unit, bucket, position, length] = [0, 4, 8, 12, 16].map((i) => header.readUInt32LE(i));
      yield { file, piece, unit, bucket, position, offset: at + BLOCK_HEADER, length };
      at += BLOCK_HEADER + length;
    }
  } finally {
    closeSync(fd);
  }
}

/** Spark brings blocks in any order. They are read in the order of their units, then of the buckets asked for. */
function storedBlocks({ parts, buckets }: Input & { kind: "fed" }, byBucket: Map<number, Block[]>): StoredBlocks[] {
  const candidates = (buckets ?? [...byBucket.keys()].sort((a, b) => a - b)).flatMap(
    (bucket) => byBucket.get(bucket) ?? [],
  );
  const wanted = parts.flatMap(([piece, units]) => {
    const own = units && new Set(units);
    return candidates.filter((block) => block.piece === piece && (own?.has(block.unit) ?? true));
  });
  const stored: StoredBlocks[] = [];
  for (const { file, offset, length } of wanted.sort((a, b) => a.unit - b.unit)) {
    if (stored.at(-1)?.file !== file) stored.push({ file, extents: [] });
    stored.at(-1)!.extents.push(offset, length);
  }
  return stored;
}

function checkLines({ path }: InputFile, original: string): void {
  const [head = Buffer.alloc(0)] = TextRange.bytesOf(path);
  if (encodingOf(head.subarray(0, HEAD_BYTES), original) !== "utf-8")
    throw new SparkError(
      `${original} is in UTF-16, which Spark can't split into lines. Save it as UTF-8, or use read.`,
    );
}

/** Gives the splits that now stand for copies, as they were, by the copies' paths. */
export function bindInputs(work: StageWork, { key, slice }: FedTask, task: SparkTask): Map<string, FileSplit> {
  const originals = new Map<string, FileSplit>();
  const byBucket = new Map<number, Block[]>();
  const own = work.feed === "blocks" ? [join(task.folder, `input-${key}`)] : [];
  const blocks = [...own, ...work.shared.map((name) => join(task.files, name))].flatMap((file) => [...blocksOf(file)]);
  for (const block of blocks.sort((a, b) => a.position - b.position))
    if (!byBucket.get(block.bucket)?.push(block)) byBucket.set(block.bucket, [block]);
  for (const leaf of leavesOf(slice)) {
    const { input } = leaf;
    if (input.kind === "fed")
      leaf.input = {
        kind: "stored",
        stored: storedBlocks(input, byBucket),
        classes: input.classes,
        hasChecksums: true,
      };
    if (input.kind === "stored") for (const stored of input.stored) stored.file = join(task.files, stored.file);
    if (!("splits" in input) || work.feed === "blocks") continue;
    const [split] = input.splits;
    // A file on a shared disk, beside one that Spark has brought, is read where it is.
    if (work.feed !== "rows" && split.path.startsWith("/")) continue;
    const copy = inputFile(task, key, split.path);
    if (work.feed === "lines") checkLines(copy, split.path);
    if (work.feed === "file" && copy.size !== split.end)
      throw new SparkError(`${split.path} has changed since it was listed. Read it again.`);
    originals.set(copy.path, { ...split });
    Object.assign(split, { ...copy, name: split.path, start: 0, end: copy.size });
  }
  return originals;
}
