/** Divides input files among partitions. */
import type { Fingerprint } from "./file-changes.js";
import type { InputFile } from "./paths.js";

interface Split {
  path: string;
  start: number;
  end: number;
  listed?: Fingerprint;
}

export interface SplitOptions {
  /** Whether a file can be read from the middle. */
  splittable: boolean;
  /** Picks out the files that cannot be, where the others can. */
  isWhole?: (file: InputFile) => boolean;
  minPartitions: number | null;
  cores: number;
  maxBytes: number;
}

/** Up to this many files each keep partitions of their own, as in Spark. */
const MAX_UNPACKED_FILES = 16;
/** What opening a file costs, in bytes that could have been read instead. */
const OPEN_COST = 16 * 1024;
/** Less than this isn't worth another core. */
const MIN_SHARE = 1024 * 1024;
/** As in Hadoop, the last split of a file may be this much larger than the rest. */
const SLACK = 1.1;

function cut({ path, size, listed }: InputFile, splitBytes: number): Split[] {
  const splits: Split[] = [];
  let start = 0;
  for (; !path.endsWith(".gz") && size - start > splitBytes * SLACK; start += splitBytes)
    splits.push({ path, start, end: start + splitBytes, listed });
  return [...splits, { path, start, end: size, listed }];
}

/** The size that gives every core the same number of partitions. */
function evenShare(total: number, { minPartitions, cores, maxBytes }: SplitOptions): number {
  const busyCores = Math.min(cores, Math.max(2, Math.floor(total / MIN_SHARE)));
  const partitions = minPartitions ?? busyCores * Math.max(1, Math.ceil(total / maxBytes / busyCores));
  return Math.max(1, Math.min(maxBytes, Math.floor(total / partitions)));
}

export function planSplits(files: InputFile[], options: SplitOptions): Split[][] {
  const total = files.reduce((sum, file) => sum + file.size, 0);
  const packs = files.length > MAX_UNPACKED_FILES && options.minPartitions === null;
  const share = evenShare(packs ? total + files.length * OPEN_COST : total, options);
  const splits = files.flatMap((file) => cut(file, options.splittable && !options.isWhole?.(file) ? share : Infinity));
  if (!packs) return splits.map((split) => [split]);
  const partitions: Split[][] = [];
  let room = 0;
  for (const split of splits) {
    const cost = split.end - split.start + OPEN_COST;
    if (room <= 0 || cost > room + share / 2) {
      partitions.push([]);
      room = share;
    }
    partitions.at(-1)!.push(split);
    room -= cost;
  }
  return partitions;
}
