/** Reads the file in which DuckDB left a Dataset's rows, a line for each. */
import { closeSync, openSync, readSync } from "node:fs";
import { unlessLost } from "../io/checked-files.js";
import { checksumOf } from "../io/checksum.js";
import { Counter, type Input, type LineBlock } from "../plan/task.js";
import { LostFileError } from "./block-files.js";
import { concat, END, type Cursor } from "./cursor.js";
import { reading } from "./file-sources.js";
import type { TaskRun } from "./task-run.js";

const REMEDY = "Run the action again. If that fails too, the query now gives other rows: make the RDD again.";

function readBlock(path: string, { offset, length, checksum }: LineBlock): string {
  const bytes = Buffer.allocUnsafe(length);
  const found = unlessLost(() => {
    const fd = openSync(path, "r");
    try {
      return readSync(fd, bytes, 0, length, offset);
    } finally {
      closeSync(fd);
    }
  });
  if (found !== length || checksumOf(bytes) !== checksum) throw new LostFileError(path, REMEDY);
  return bytes.toString();
}

export function readQueryLines(run: TaskRun, { path, blocks }: Input & { kind: "queryLines" }): Cursor {
  const { counters } = run;
  return concat(blocks, (block) => {
    const text = reading(run, () => readBlock(path, block));
    let at = 0;
    return () => {
      if (at === text.length) return END;
      const end = text.indexOf("\n", at);
      const line = text.slice(at, end);
      at = end + 1;
      counters[Counter.bytesRead] += line.length + 1;
      // A character may take several bytes.
      if (at === text.length) counters[Counter.bytesRead] += block.length - text.length;
      counters[Counter.recordsRead]++;
      return line;
    };
  });
}
