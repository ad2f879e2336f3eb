/** Has the executors look at every record, and finds where each split's first record starts. */
import { planSplits } from "../../../io/splits.js";
import type { FileHead } from "../../../detection/files.js";
import { SparkError } from "../../../plan/errors.js";
import type { DetectedReader, DetectedSplit, FileLayout, Findings } from "../../../plan/sql/detection.js";
import type { Action, Runner } from "../runner.js";

export interface LaidOutFile extends FileHead {
  layout: FileLayout;
  /** The lines before its data. */
  skip: number;
}

export interface Surveyed {
  partitions: DetectedSplit[][];
  /** For each split, in the order of the files. Their line numbers count from the start of the file. */
  findings: (Findings & { path: string })[];
}

export const totalOf = ({ findings }: Surveyed, key: "rows" | "emptyRows" | "malformed"): number =>
  findings.reduce((sum, found) => sum + found[key], 0);

function splitsOf({ settings }: Runner, files: LaidOutFile[], minPartitions: number | null): DetectedSplit[][] {
  const positions = new Map(files.map(({ path }, i) => [path, i]));
  const isWhole = ({ path }: { path: string }): boolean => {
    const { isCompressed, encoding, layout, isWhole: isFed } = files[positions.get(path)!];
    return isFed || isCompressed || encoding !== "utf-8" || layout.kind === "values";
  };
  const options = { splittable: true, isWhole, minPartitions, cores: settings.cores, maxBytes: settings.maxSplitBytes };
  return planSplits(files, options).map((splits) =>
    splits.map((split) => {
      const file = positions.get(split.path)!;
      const { size, layout, skip } = files[file];
      return { ...split, size, file, layout, skip: split.start === 0 ? skip : 0, linesBefore: 0, keys: [] };
    }),
  );
}

/**
 * A split is first taken to start with a record. Where the one before turns out to end inside quotes, it is looked at
 * again from the right line. Each round settles at least the first such split, and nearly always all of them.
 */
export function surveyFiles(
  runner: Runner,
  action: Action,
  files: LaidOutFile[],
  reader: DetectedReader,
  minPartitions: number | null,
): Surveyed {
  const partitions = splitsOf(runner, files, minPartitions);
  const splits = partitions.flat();
  const found = new Map<DetectedSplit, Findings>();
  for (let due = partitions; due.length > 0;) {
    const results = runner.collect<Findings>(
      action,
      runner.node(action.site, { kind: "detectedFiles", partitions: due, reader }),
      "checking files",
    );
    due.flat().forEach((split, i) => found.set(split, results[i]));
    due = [];
    splits.forEach((split, i) => {
      const [before, { refusal }] = [split.start === 0 ? null : found.get(splits[i - 1])!, found.get(split)!];
      split.linesBefore = before ? splits[i - 1].linesBefore + before.lines : 0;
      const skip =
        before && !before.refusal ? Math.max(before.consumed, splits[i - 1].skip) - before.lines : split.skip;
      if (skip !== split.skip) due.push([Object.assign(split, { skip })]);
      else if (refusal && due.length === 0)
        throw new SparkError(`${split.path}, line ${split.linesBefore + refusal.line}, ${refusal.problem}.`);
    });
  }
  const findings = splits.map((split) => {
    const { faults, tallies, ...rest } = found.get(split)!;
    const placed = <T extends { line: number }>(item: T): T => ({ ...item, line: split.linesBefore + item.line });
    return {
      ...rest,
      path: split.path,
      faults: faults.map(placed),
      tallies: tallies.map((tally) => ({ ...tally, misfit: tally.misfit && placed(tally.misfit) })),
    };
  });
  return { partitions, findings };
}
