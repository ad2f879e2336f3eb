/** Hands a query's rows to the executors, as lines in a temporary file. */
import { statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { quote } from "../../dialect/sql-text.js";
import { chunksOf } from "../../io/checked-files.js";
import { checksumOf } from "../../io/checksum.js";
import { planSplits } from "../../io/splits.js";
import { JobCancelledError, SparkError } from "../../plan/errors.js";
import type { PlanNode } from "../../plan/nodes.js";
import type { Settings } from "../../plan/settings.js";
import type { LineBlock } from "../../plan/task.js";
import { AS_LINES, type Action, type Runner } from "./runner.js";

const BLOCK_BYTES = 256 * 1024;
const LINE_END = 10;

/** The blocks of each partition. The partitions are those that `textFile` would make. */
function partitionsOf(path: string, { cores, maxSplitBytes }: Settings): LineBlock[][] {
  const options = { splittable: true, minPartitions: null, cores, maxBytes: maxSplitBytes };
  const ends = planSplits([{ path, size: statSync(path).size }], options).map(([{ end }]) => end);
  const partitions = ends.map((): LineBlock[] => []);
  let partition = 0;
  let block: LineBlock = { offset: 0, length: 0, checksum: 0 };
  for (let chunk of chunksOf(path)) {
    while (chunk.length > 0) {
      // The block ends with the line that holds this byte.
      const last = Math.min(block.offset + BLOCK_BYTES, ends[partition], ends.at(-1)! - 1);
      const lineEnd = chunk.indexOf(LINE_END, Math.max(0, last - block.offset - block.length));
      const taken = lineEnd < 0 ? chunk : chunk.subarray(0, lineEnd + 1);
      block.checksum = checksumOf(taken, block.checksum);
      block.length += taken.length;
      chunk = chunk.subarray(taken.length);
      if (lineEnd < 0) continue;
      partitions[partition].push(block);
      block = { offset: block.offset + block.length, length: 0, checksum: 0 };
      while (partition < ends.length - 1 && block.offset > ends[partition]) partition++;
    }
  }
  if (block.length > 0) throw new SparkError(`The temporary file ${path} was cut short. Run the action again.`);
  return partitions;
}

/**
 * Runs a SELECT of one column of text, and gives a node with its lines. If the file is lost, it is written again before
 * the next job, from the SELECT that `selectAgain` gives.
 */
export function queryLines(runner: Runner, action: Action, select: string, selectAgain: () => string): PlanNode {
  const { site, written } = action;
  const path = runner.newPath(action, "lines");
  const write = (current: Action, statement: string): LineBlock[][] => {
    runner.run(current, `COPY (${statement}) TO ${quote(path)} (${AS_LINES}, HEADER false)`, "query");
    return runner.readBack(path, () => partitionsOf(path, runner.settings));
  };
  const partitions = write(action, select);
  const node = runner.node(site, { kind: "queryLines", path, partitions });
  runner.keep(action, path, node);

  const restore = (later: Action): void => {
    if (runner.reuse(later, path)) return;
    later.temporary.push(path);
    // Partitions that were computed from the lost file would not go together with those from a different one.
    if (isDeepStrictEqual(write(later, selectAgain()), partitions)) runner.keep(later, path, node);
    else delete node.restore;
  };
  node.restore = () => {
    try {
      runner.act(site, written, restore);
    } catch (error) {
      if (error instanceof JobCancelledError || !(error instanceof SparkError)) throw error;
      // The job may have no need of the file, if what comes after it is cached.
      runner.driver.notice(`A lost temporary file with a Dataset's rows can't be written again: ${error.message}`);
    }
  };
  return node;
}
